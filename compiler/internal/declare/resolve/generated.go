package resolve

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// extractRelationships moves the fields that were declared with on from t.Fields to t.Relationships, and names the aggregate
// and connection fields of those that are lists.
func (r resolver) extractRelationships(t *artifact.Type) {
	isStored := func(f *artifact.Field) bool { return !r.IsRelationship(f) }
	if t.Source == nil && t.Fields != nil && !slices.ContainsFunc(t.Fields, isStored) {
		others := slices.DeleteFunc(slices.Collect(maps.Keys(r.index.Types)), func(name string) bool { return name == t.Name })
		r.Error(t, diag.Empty, "%s declares only relationships, but there is no exposed type of that name to add them to", t.Name).
			Fix("give it a sql_source, or declare the fields that the relationships join by").Suggest(t.Name, others)
		t.Fields = nil
		return
	}

	taken := map[string]bool{}
	for _, f := range t.Fields {
		taken[f.Name] = true
	}
	for _, f := range t.Fields {
		if isStored(f) || !r.checkJoinTarget(t, f) || r.Joins[f] == nil {
			continue
		}
		rel := &artifact.Relationship{Name: f.Name, Type: f.Type, Doc: f.Doc, On: r.Joins[f]}
		r.Mark(rel, r.Pos(f))
		t.Relationships = append(t.Relationships, rel)
		if f.Type.IsList() {
			rel.Aggregate = claimName(taken, r.Suffixed(f.Name, "Aggregate"))
			if declaresKey(r.index.Types[f.Type.Named()]) {
				rel.Connection = claimName(taken, r.Suffixed(f.Name, "Connection"))
			}
		}
	}
	t.Fields = slices.DeleteFunc(t.Fields, r.IsRelationship)
}

// checkJoinTarget checks that the type of the relationship f is a type with a source, or a list of one.
func (r resolver) checkJoinTarget(t *artifact.Type, f *artifact.Field) (ok bool) {
	other := r.index.Types[f.Type.Named()]
	switch {
	case f.Type == "": // already reported
	case other == nil || other.Source == nil:
		r.Error(f, diag.BadRelationship, "%s.%s is a relationship to %s, which has no source", t.Name, f.Name, f.Type.Named()).
			Fix("use a type that has a source, or remove the option on to read the field from the JSON")
	case f.Type.IsList() && f.Type.Elem().IsList():
		r.Error(f, diag.BadRelationship, "%s.%s is a relationship, so it cannot be a list of lists", t.Name, f.Name).Fix("make it %s or [%[1]s!]!", other.Name)
	default:
		return true
	}
	return false
}

// declaresKey reports whether t has a field for each part of its key. Only such a type gets a connection by default,
// because a cursor reveals the key.
func declaresKey(t *artifact.Type) bool { return t.KeyFields() != nil }

// claimName marks a generated name as taken and returns it. It returns "" if the name was already taken.
func claimName(taken map[string]bool, name string) string {
	if taken[name] {
		return ""
	}
	taken[name] = true
	return name
}

// nameRootFields names each source's aggregate and connection queries, and decides which types implement Node. By default the
// first two exist only if the list query does, and Node only if the by-id query does. Turning off those two queries
// therefore leaves no other root field that reaches the type.
func (r resolver) nameRootFields() {
	taken := map[string]bool{}
	for _, op := range slices.Concat(r.Queries, r.Lookups) {
		taken[op.Name] = true
	}
	sourced := slices.DeleteFunc(slices.Clone(r.Types), func(t *artifact.Type) bool { return t.Source == nil })
	for _, t := range sourced {
		for _, name := range t.RootFields() {
			taken[name] = true
		}
	}
	for _, t := range sourced {
		src := t.Source
		derive := func(name *string, suffix string, possible bool) {
			if *name == model.DerivedName {
				*name = ""
				if src.List != "" && possible {
					*name = claimName(taken, r.Suffixed(src.List, suffix))
				}
			}
		}
		derive(&src.Aggregate, "Aggregate", true)
		derive(&src.Connection, "Connection", declaresKey(t))

		nodeIDTaken := t.Field(artifact.NodeID) != nil || t.Relationship(artifact.NodeID) != nil
		switch {
		case src.ByID == "" || !declaresKey(t) || nodeIDTaken:
			src.Node = nil
		case src.Node == nil:
			src.Node = []string{t.Name}
		}
	}
}
