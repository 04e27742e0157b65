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

// A write is one kind of change to a relation.
type write struct {
	relation *catalog.Relation
	event    catalog.Events
}

var events = map[Privilege]catalog.Events{
	Insert: catalog.OnInsert, Update: catalog.OnUpdate, Delete: catalog.OnDelete, Truncate: catalog.OnTruncate,
}

// fired returns the triggers that an access fires, on its own relation and on those that the change spreads to.
func (g *Graph) fired(access Access) (calls []call) {
	first := write{access.Relation, events[access.Privilege]}
	if first.event == 0 || access.OnlyLocks {
		return nil
	}
	isSet := func(column string) bool { return slices.Contains(access.Columns, column) }
	for _, w := range catalog.Reachable(g.spread, first) {
		for _, t := range w.relation.Triggers() {
			if t.Events&w.event == 0 || !t.FiresOnOrigin || isClone(t, first.relation) {
				continue
			}
			if w == first && w.event == catalog.OnUpdate && len(t.Columns) > 0 && !slices.ContainsFunc(t.Table.ColumnNames(t.Columns), isSet) {
				continue
			}
			calls = append(calls, call{function: t.Function, trigger: t, event: w.event, Edge: Edge{Direct: w == first && !t.HasCondition && !t.Deferred}})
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

// spread returns the writes that a write causes: to the table under a view, to partitions and children, and by ON DELETE.
func (g *Graph) spread(w write) (next []write) {
	if w.relation.Kind == catalog.View {
		if tables := Beneath(g.catalog, w.relation); len(tables) == 1 && len(w.relation.Triggers()) == 0 {
			return []write{{tables[0], w.event}}
		}
	}
	if w.event != catalog.OnInsert || w.relation.Kind == catalog.PartitionedTable {
		for _, child := range w.relation.Children {
			next = append(next, write{child, w.event})
		}
	}
	if w.event == catalog.OnDelete {
		next = append(next, g.onDelete()[w.relation]...)
	}
	return next
}

// onDelete maps each table to the writes that foreign keys make when one of its rows is deleted.
func (g *Graph) onDelete() map[*catalog.Relation][]write {
	if g.cascades != nil {
		return g.cascades
	}
	g.cascades = map[*catalog.Relation][]write{}
	for _, rel := range g.catalog.Relations() {
		for _, key := range rel.ForeignKeys() {
			if key.OnDelete != 0 && !key.Derived {
				g.cascades[key.Target] = append(g.cascades[key.Target], write{rel, key.OnDelete})
			}
		}
	}
	return g.cascades
}
