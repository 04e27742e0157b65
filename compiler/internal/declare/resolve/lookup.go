package resolve

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// replaceGeneratedQueries turns off a type's list or by-id query if a lookup of that type has its name. The queries that depend on
// it go too, so they do not serve the rows that the lookup's filters hide.
func (r resolver) replaceGeneratedQueries() {
	for _, op := range r.Lookups {
		t := r.index.Types[op.Returns.Named()]
		if t == nil || t.Source == nil {
			continue
		}
		for _, name := range []*string{&t.Source.ByID, &t.Source.List} {
			if *name == op.Name {
				*name = ""
			}
		}
	}
}

// checkLookup checks a lookup's result, and works out what each of its arguments matches.
func (r resolver) checkLookup(op *artifact.Operation) {
	t := r.index.Types[op.Returns.Named()]
	switch {
	case op.Returns == "": // already reported
		return
	case t == nil || t.Source == nil:
		r.Error(&op.Returns, diag.BadLookup, "%s is a lookup of %s, which has no source", op.Name, op.Returns.Named()).
			Fix("return a type that has a view, or declare a query that calls a function")
		op.Returns = ""
		return
	case op.Returns.IsList() && op.Returns.Elem().IsList():
		r.Error(&op.Returns, diag.BadLookup, "%s is a lookup, so it cannot return a list of lists", op.Name).Fix("make it %s or [%[1]s!]!", t.Name)
	}
	for _, arg := range op.Args {
		switch {
		case arg.Type == "":
		case op.Returns.IsList() && isListArg(arg.Name):
			r.checkPagingArgument(op, arg)
		default:
			r.matchArgument(op, arg, t)
		}
	}
}

func isListArg(name string) bool {
	return slices.Contains(artifact.ListArgs, name) || name == "order_by" || name == "distinct_on"
}

// checkPagingArgument checks a declared argument that has the name of one of a list's own. Only limit and offset can be declared,
// to give them a default or a rule.
func (r resolver) checkPagingArgument(op *artifact.Operation, arg *artifact.Field) {
	pages := arg.Name == "limit" || arg.Name == "offset"
	if !pages || arg.Type.Nullable() != "Int" || arg.Match != nil || arg.Inject != "" {
		r.Error(arg, diag.BadLookup, "%s.%s has the name of an argument that filters, sorts or pages a list", op.Name, arg.Name).
			Fix("rename it, and name the field in the option matches; only limit and offset can be declared, as Int")
		arg.Match = nil
	}
}

// matchArgument finds the field of t that an argument is compared with. If there is none, package check looks for a column.
func (r resolver) matchArgument(op *artifact.Operation, arg *artifact.Field, t *artifact.Type) {
	if arg.Match == nil {
		arg.Match = &artifact.Side{Name: arg.Name}
		if t.Field(arg.Name) == nil {
			arg.Match.Name = names.Snake(arg.Name)
		}
	}
	fields := joinedBy(t, *arg.Match)
	if len(fields) > 0 {
		arg.Match.Name = fields[0].Name
	}
	if string(arg.Default) == "null" {
		r.Error(arg, diag.BadDefault, "%s.%s is a filter, so its default cannot be null", op.Name, arg.Name).Fix("remove the default")
	}
	for _, f := range fields {
		if f.Roles != nil && arg.Inject == "" && !within(op.Roles, f.Roles) && !within(t.Roles, f.Roles) {
			r.Error(arg, diag.BadRoles, "%s filters by %s.%s, so it would reveal that field's value to roles that may not read it", op.Name, t.Name, f.Name).
				Fix("restrict the lookup to some or all of these roles: %s", strings.Join(f.Roles, ", "))
		}
	}
}
