package diff

import (
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// needs reports each resolver that is newly given a field which some of its own callers may not select. The roles of what a
// resolver needs do not apply, so its value can reveal that field.
func (d *differ) needs() {
	callers := d.callers()
	for _, r := range d.new.Resolvers {
		before := d.old.needed(d.old.index.Resolver(r.Of, r.Name))
		for _, field := range d.new.needed(r) {
			var names []string
			for _, c := range callers {
				wasGiven := slices.Contains(before, field) && d.old.reveals(c.old, r, field)
				if !wasGiven && d.new.reveals(c.new, r, field) {
					names = append(names, c.name)
				}
			}
			if names != nil {
				d.add(Dangerous, "RESTRICTED_FIELD_NEEDED", r.String(), "now needs %s, and could reveal it to %s", field, strings.Join(names, ", "))
			}
		}
	}
}

// reveals reports whether a role may select a resolver's field, but not a field that it needs.
func (v version) reveals(role string, r *artifact.Resolver, field string) bool {
	return v.allowsAll(role, v.requirements(r.String())) && !v.allowsAll(role, v.requirements(field))
}

// needed returns the fields in the @needs of r, which may be nil, at any depth. Each is in the form "Book.price".
func (v version) needed(r *artifact.Resolver) (fields []string) {
	if r == nil || r.IsRoot() {
		return nil
	}
	selections, err := resolversdl.Needs(v.graphql, v.index, r)
	if err != nil { // a server refuses such an artifact
		return nil
	}
	for len(selections) > 0 {
		f := selections[0].(*ast.Field)
		fields = append(fields, f.ObjectDefinition.Name+"."+f.Name)
		selections = append(selections[1:], f.SelectionSet...)
	}
	slices.Sort(fields)
	return slices.Compact(fields)
}
