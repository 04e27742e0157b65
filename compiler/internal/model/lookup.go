package model

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// AddLookup adds op, whose result must be set, as a lookup. listArgs is nil if the declaration does not list them. A mistake in
// the options is reported at pos.
func (d *Decls) AddLookup(op *artifact.Operation, listArgs []string, whereInput bool, pos diag.Pos) {
	op.Call, op.Lookup = artifact.Call{}, &artifact.Lookup{WhereInput: whereInput}
	d.Lookups = append(d.Lookups, op)
	if !op.Returns.IsList() {
		if op.Returns != "" && (listArgs != nil || whereInput) {
			d.Findings.Error(pos, diag.BadLookup, "%s returns one row, so it cannot have list_args or where_input", op.Name).Fix("remove them, or return a list")
		}
		return
	}
	possible := DefaultListArgs(whereInput)
	for _, name := range listArgs {
		if !slices.Contains(possible, name) {
			d.Findings.Error(pos, diag.BadLookup, "%s cannot have %q in list_args", op.Name, name).
				Fix("use some of: %s", strings.Join(possible, ", ")).Suggest(name, possible)
		}
	}
	op.Lookup.ListArgs = slices.DeleteFunc(possible, func(name string) bool { return listArgs != nil && !slices.Contains(listArgs, name) })
}

// DefaultListArgs returns the arguments of lists that a lookup takes if its declaration does not list them.
func DefaultListArgs(whereInput bool) []string {
	return slices.DeleteFunc(slices.Clone(artifact.ListArgs), func(name string) bool { return whereInput && name == "distinctOn" })
}
