package resolve

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// relationships takes the fields that join another source out of the type's own.
func (r resolver) relationships(t *artifact.Type) {
	taken, own := map[string]bool{}, false
	for _, f := range t.Fields {
		_, joins := r.Joins[f]
		taken[f.Name], own = true, own || !joins
	}
	if t.Source == nil && t.Fields != nil && !own {
		others := slices.DeleteFunc(slices.Collect(maps.Keys(r.index.Types)), func(name string) bool { return name == t.Name })
		r.Error(t, diag.Empty, "%s has only relationships, but is not the name of an exposed type to add them to", t.Name).
			Fix("give it a source, or fields to join by").Suggest(t.Name, others)
		t.Fields = nil
	}
	t.Fields = slices.DeleteFunc(t.Fields, func(f *artifact.Field) bool {
		on, joins := r.Joins[f]
		if joins && r.joinable(t, f) && on != nil {
			rel := &artifact.Relationship{Name: f.Name, Type: f.Type, Doc: f.Doc, On: on}
			r.Mark(rel, r.Pos(f))
			t.Relationships = append(t.Relationships, rel)
			if f.Type.IsList() {
				rel.Aggregate = vacant(taken, r.Suffixed(f.Name, "Aggregate"))
				if keyed(r.index.Types[f.Type.Named()]) {
					rel.Connection = vacant(taken, r.Suffixed(f.Name, "Connection"))
				}
			}
		}
		return joins
	})
}

func (r resolver) joinable(t *artifact.Type, f *artifact.Field) bool {
	switch other := r.index.Types[f.Type.Named()]; {
	case f.Type == "":
	case other == nil || other.Source == nil:
		r.Error(f, diag.BadRelationship, "%s.%s joins %s, which has no source", t.Name, f.Name, f.Type.Named()).
			Fix("give it a type that has one, or remove on to read it from the JSON")
	case f.Type.IsList() && f.Type.Elem().IsList():
		r.Error(f, diag.BadRelationship, "%s.%s is a list of lists", t.Name, f.Name).Fix("make it %s or [%[1]s!]!", other.Name)
	default:
		return true
	}
	return false
}

// keyed reports whether a type can have a connection unasked. Its cursors show the key, which must be no secret.
func keyed(t *artifact.Type) bool { return t.KeyFields() != nil }

// vacant takes a generated name, or returns "" if a declared one has it.
func vacant(taken map[string]bool, name string) string {
	if taken[name] {
		return ""
	}
	taken[name] = true
	return name
}

// roots names the aggregates and connections, and picks the Nodes. These follow the list and the by-id query, so that
// switching those off leaves no other way in.
func (r resolver) roots() {
	taken := map[string]bool{}
	for _, op := range r.Queries {
		taken[op.Name] = true
	}
	sourced := slices.DeleteFunc(slices.Clone(r.Types), func(t *artifact.Type) bool { return t.Source == nil })
	for _, t := range sourced {
		for _, name := range []string{t.Source.ByID, t.Source.List, t.Source.Aggregate, t.Source.Connection} {
			taken[name] = true
		}
	}
	for _, t := range sourced {
		src := t.Source
		derive := func(name *string, suffix string, possible bool) {
			if *name == model.AfterList {
				*name = ""
				if src.List != "" && possible {
					*name = vacant(taken, r.Suffixed(src.List, suffix))
				}
			}
		}
		derive(&src.Aggregate, "Aggregate", true)
		derive(&src.Connection, "Connection", keyed(t))
		switch {
		case src.ByID == "" || t.KeyFields() == nil || t.Field(artifact.NodeID) != nil || t.Relationship(artifact.NodeID) != nil:
			src.Node = nil
		case src.Node == nil:
			src.Node = []string{t.Name}
		}
	}
}
