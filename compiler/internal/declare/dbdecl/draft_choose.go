package dbdecl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file chooses what a draft is made from, and notes what it passes over although it looks as if it could be served.

// usableSchemas returns the user's schemas that the connected role may use. Those on the search path come first, so that
// their objects get the names without numbers.
func (d *drafter) usableSchemas() (usable []string) {
	candidates := slices.Clone(d.catalog.SearchPath)
	for _, schema := range d.catalog.Schemas() {
		candidates = append(candidates, schema.Name)
	}
	for i, name := range candidates {
		schema := d.catalog.Schema(name)
		switch {
		case schema == nil, catalog.IsSystemSchema(name), strings.HasPrefix(name, "fraiseql_"), slices.Contains(candidates[:i], name):
		case len(schema.Users) == 0:
			d.draft.note("the schema %s is left out: the role may not use it", name)
		default:
			usable = append(usable, name)
		}
	}
	return usable
}

// nounOf returns the name of a relation without its prefix v_ or tv_, and reports whether it has one.
func nounOf(rel *catalog.Relation) (string, bool) {
	if noun, ok := strings.CutPrefix(rel.Name, "tv_"); ok {
		return noun, true
	}
	return strings.CutPrefix(rel.Name, "v_")
}

// chooseRelations returns the relations called v_* or tv_*. If a noun has both, the table is usually a copy of the view, so
// the view is chosen, which cannot be out of date.
func (d *drafter) chooseRelations(schemas []string) (chosen []*catalog.Relation) {
	all := slices.DeleteFunc(d.catalog.RelationsIn(schemas...), func(rel *catalog.Relation) bool { return rel.IsPartition })
	byName := map[[2]string]*catalog.Relation{}
	for _, rel := range all {
		byName[[2]string{rel.Schema, rel.Name}] = rel
	}
	var others []string
	for _, rel := range all {
		noun, ok := nounOf(rel)
		view := byName[[2]string{rel.Schema, "v_" + noun}]
		switch {
		case !ok && !strings.HasPrefix(rel.Name, "tb_"):
			others = append(others, d.catalog.Short(&rel.Object))
		case !ok:
		case view != nil && view != rel:
			d.draft.note("%s is left out: its type reads %s; to read the table instead, name it as the source", rel.SQL, view.SQL)
		default:
			chosen = append(chosen, rel)
		}
	}
	if others != nil {
		d.draft.note("tables and views that are not called v_* or tv_* are not drafted: %s", listSome(others))
	}
	return chosen
}

// chooseFunctions returns the functions called fn_*, and the other functions that write and return a mutation_response. Of those
// others it leaves out the ones that another such function calls, since clients must not get around that function's checks.
func (d *drafter) chooseFunctions(schemas []string) (chosen []*catalog.Function) {
	var all []*catalog.Function
	callers := map[*catalog.Function]*catalog.Function{}
	for _, schema := range schemas {
		for _, fn := range d.catalog.FunctionsIn(schema) {
			if isInternal(fn) || isHelper(fn) {
				continue
			}
			all = append(all, fn)
			if fn.ReturnsMutationResponse() {
				d.recordCalls(fn, schemas, callers)
			}
		}
	}
	var others []string
	for _, fn := range all {
		switch {
		case strings.HasPrefix(fn.Name, "fn_"):
			chosen = append(chosen, fn)
		case !fn.ReturnsMutationResponse():
			others = append(others, d.catalog.Short(&fn.Object))
		case callers[fn] != nil:
			d.draft.note("%s is left out: %s calls it, so it is taken for a helper", fn.Signature, callers[fn].SQL)
		case !fn.Volatile:
			d.draft.note("%s is left out: it is not VOLATILE, so it is taken for a helper that builds a response", fn.Signature)
		default:
			chosen = append(chosen, fn)
		}
	}
	if others != nil {
		d.draft.note("functions that neither are called fn_* nor return a mutation_response are not drafted: %s", listSome(others))
	}
	return chosen
}

// recordCalls records fn as a caller of each other function that it may call.
func (d *drafter) recordCalls(fn *catalog.Function, schemas []string, callers map[*catalog.Function]*catalog.Function) {
	for _, statement := range body.Read(fn).SQL {
		for _, call := range statement.Calls() {
			for _, callee := range call.Candidates(d.catalog, schemas) {
				if callee != fn && callers[callee] == nil {
					callers[callee] = fn
				}
			}
		}
	}
}

// listSome returns the first few names in order, and how many others there are.
func listSome(names []string) string {
	const maxListed = 5
	slices.Sort(names)
	names = slices.Compact(names)
	if len(names) > maxListed {
		names = append(names[:maxListed], fmt.Sprintf("and %d more", len(names)-maxListed))
	}
	return strings.Join(names, ", ")
}
