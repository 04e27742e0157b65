package expose

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

const declareOrExclude = "rename it, declare a type for it, or add it to exclude"

// spellable is false for a lone underscore too, since a suffix would make it one of GraphQL's own names.
func spellable(name string) bool { return names.Valid(name) && name != "_" }

func singular(name string) string {
	return cmp.Or(inflection.Singular(names.Snake(name)), names.Snake(name))
}

// spell returns a column's or a relationship's name in the project's naming.
func (r *reader) spell(name string) string {
	if r.hasura {
		return name
	}
	return names.Camel(name)
}

// name gives a relation a type, which has no columns yet.
func (r *reader) name(rel *relation, all []*relation) {
	name := rel.Name
	if slices.ContainsFunc(all, func(earlier *relation) bool { return earlier.typ != nil && earlier.Name == name }) {
		name = rel.Schema + "_" + name
	}
	if !r.hasura {
		name = names.Pascal(singular(name))
	}
	src := r.NewSource(name, rel.SQL)
	src.BypassRLS = r.bypassesRLS(rel.Schema, rel.Name, nil)
	if r.hasura {
		src.ByID, src.List = name+"_by_pk", name
	}
	if slices.Contains(r.fixed, name) {
		name += "_"
	}
	t := r.extension(name)
	switch {
	case !spellable(name):
		r.leaveOut(rel.SQL, "GraphQL cannot spell its name", declareOrExclude)
		return
	case t == nil && r.taken(name), r.roots[src.List], r.roots[src.ByID]:
		r.leaveOut(rel.SQL, "the name "+name+", or that of one of its queries, is taken", declareOrExclude)
		return
	case t == nil:
		t = &artifact.Type{Name: name}
		r.Mark(t, r.Expose.Pos)
		r.Types = append(r.Types, t)
	}
	for _, root := range []*string{&src.ByID, &src.List} {
		r.roots[*root] = true
		if r.queries[*root] {
			r.note("%s has no query %s: a declared query has that name", rel.SQL, *root)
			*root = ""
		}
	}
	r.Mark(src, r.Expose.Pos)
	rel.typ, t.Source, t.Description = t, src, cmp.Or(t.Description, strings.TrimSpace(rel.Comment))
}

// extension returns the declared type that only adds relationships to an exposed one, if there is one.
func (r *reader) extension(name string) *artifact.Type {
	for _, t := range r.Types {
		own := func(f *artifact.Field) bool { _, joins := r.Joins[f]; return !joins }
		if t.Name == name && t.Source == nil && !slices.ContainsFunc(t.Fields, own) {
			return t
		}
	}
	return nil
}

func (r *reader) taken(name string) bool {
	named := func(t *artifact.Type) bool { return t.Name == name }
	return slices.ContainsFunc(r.Types, named) || slices.ContainsFunc(r.Inputs, named) ||
		slices.ContainsFunc(r.Enums, func(e *artifact.Enum) bool { return e.Name == name }) ||
		slices.ContainsFunc(r.Unions, func(u *artifact.Union) bool { return u.Name == name })
}

// displaced notes the generated fields that will be left out because a table or a column has their name.
func (r *reader) displaced() {
	hasNodes := false
	for _, t := range r.Types {
		src := t.Source
		if src == nil {
			continue
		}
		for _, root := range [][2]string{{src.Aggregate, "Aggregate"}, {src.Connection, "Connection"}} {
			if name := r.Suffixed(src.List, root[1]); root[0] == model.DerivedName && (r.roots[name] || src.Exposed && r.queries[name]) {
				r.note("%s has no generated query %s: the name is taken", t.Name, name)
			}
		}
		if !src.Exposed {
			continue
		}
		var generated []string
		if src.ByID != "" {
			generated, hasNodes = append(generated, artifact.NodeID), true
		}
		for _, f := range t.Fields {
			if r.Joins[f] != nil && f.Type.IsList() {
				generated = append(generated, r.Suffixed(f.Name, "Aggregate"), r.Suffixed(f.Name, "Connection"))
			}
		}
		for _, name := range generated {
			if t.Field(name) != nil {
				r.note("%s has no generated field %s: the name is taken", t.Name, name)
			}
		}
	}
	if hasNodes && (r.roots[artifact.NodeQuery] || r.queries[artifact.NodeQuery]) {
		r.note("there is no query by nodeId: the name %s is taken", artifact.NodeQuery)
	}
}
