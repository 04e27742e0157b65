package reach

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file finds the functions that a statement runs without naming them.

// attachedTo returns the functions in the views, policies and defaults that an access uses.
func (g *Graph) attachedTo(access Access) []*catalog.Function {
	functions, known := g.attached[access.Relation]
	if !known {
		catalog.Reachable(func(rel *catalog.Relation) (next []*catalog.Relation) {
			var trees []*nodetree.Tree
			if rel.Kind == catalog.View {
				trees = append(trees, rel.Query())
			}
			for _, policy := range rel.Policies() {
				if rel.RowSecurity {
					trees = append(trees, policy.Using, policy.WithCheck)
				}
			}
			functions = append(functions, g.functionsIn(trees)...)
			return relationsIn(g.catalog, trees...)
		}, access.Relation)
		g.attached[access.Relation] = functions
	}
	if access.Privilege == Insert {
		return slices.Concat(functions, g.functionsIn(access.Relation.Definition().Defaults))
	}
	return functions
}

func (g *Graph) functionsIn(trees []*nodetree.Tree) (functions []*catalog.Function) {
	for _, tree := range trees {
		for _, oid := range tree.References().Functions {
			if oid >= catalog.FirstUserOID && g.catalog.Function(oid) != nil {
				functions = append(functions, g.catalog.Function(oid))
			}
		}
	}
	return functions
}

func relationsIn(cat *catalog.Catalog, trees ...*nodetree.Tree) (relations []*catalog.Relation) {
	for _, tree := range trees {
		for _, oid := range tree.References().Relations {
			if rel := cat.Relation(oid); rel != nil && !slices.Contains(relations, rel) {
				relations = append(relations, rel)
			}
		}
	}
	return relations
}

// Beneath returns the relations that a view's query names.
func Beneath(cat *catalog.Catalog, view *catalog.Relation) []*catalog.Relation {
	return slices.DeleteFunc(relationsIn(cat, view.Query()), func(rel *catalog.Relation) bool { return rel == view })
}

var events = map[Privilege]catalog.Events{
	Insert: catalog.OnInsert, Update: catalog.OnUpdate, Delete: catalog.OnDelete, Truncate: catalog.OnTruncate,
}

// fired returns the triggers that an access fires, on its own relation and on those that the change spreads to.
func fired(access Access) (calls []call) {
	if access.OnlyLocks {
		return nil
	}
	for i, w := range access.Relation.Writes(events[access.Privilege], access.Columns) {
		for _, t := range w.Triggers() {
			if !isClone(t, access.Relation) {
				calls = append(calls, call{function: t.Function, trigger: t, event: w.Event, Edge: Edge{Direct: i == 0 && !t.HasCondition && !t.Deferred}})
			}
		}
	}
	return calls
}

// isClone reports whether a partition's trigger is the copy of one on the table that was written to.
func isClone(t *catalog.Trigger, written *catalog.Relation) bool {
	return t.Table != written && t.Table.IsPartition && slices.ContainsFunc(written.Triggers(), func(original *catalog.Trigger) bool {
		return original.SQL == t.SQL && original.Function == t.Function
	})
}
