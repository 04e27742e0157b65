package catalog

import "slices"

// Write is one kind of change that a statement makes to a table or a view.
type Write struct {
	Relation *Relation
	Event    Events   // a single event
	Columns  []string // those that an UPDATE sets; nil if it may set any
}

// Writes returns a write to r for each of some events, and then the writes that those cause: to the table under a view, to
// partitions and children, and through the actions of foreign keys. It does not follow triggers or rules.
func (r *Relation) Writes(events Events, columns []string) (all []Write) {
	seen := map[*Relation][]Write{}
	add := func(w Write) {
		isSame := func(other Write) bool { return other.Event == w.Event && slices.Equal(other.Columns, w.Columns) }
		if !slices.ContainsFunc(seen[w.Relation], isSame) {
			all, seen[w.Relation] = append(all, w), append(seen[w.Relation], w)
		}
	}
	for event := OnInsert; event <= OnTruncate; event <<= 1 {
		if events&event != 0 {
			add(Write{r, event, columns})
		}
	}
	for i := 0; i < len(all); i++ {
		for _, next := range all[i].causes() {
			add(next)
		}
	}
	return all
}

// causes returns the writes that w causes directly.
func (w Write) causes() (next []Write) {
	if w.Relation.Kind == View {
		under := Write{Relation: w.Relation.Underlying(), Event: w.Event}
		if under.Relation == nil || w.Triggers() != nil {
			return nil
		}
		for _, name := range w.Columns {
			if column := w.Relation.UnderlyingColumn(name); column != nil {
				under.Columns = append(under.Columns, column.Name)
			}
		}
		return []Write{under}
	}
	if w.Event != OnInsert || w.Relation.Kind == PartitionedTable {
		for _, child := range w.Relation.Children {
			next = append(next, Write{child, w.Event, w.Columns})
		}
	}
	if w.Event != OnUpdate && w.Event != OnDelete {
		return next
	}
	for _, key := range w.Relation.ReferencedBy() {
		key = key.Root()
		if event := key.Propagates(w.Event); event != 0 && w.affects(key.Target.ColumnNames(key.TargetKey)) {
			next = append(next, Write{key.Table, event, key.Table.ColumnNames(key.Key)})
		}
	}
	return next
}

// affects reports whether w may change any of some columns.
func (w Write) affects(columns []string) bool {
	return w.Event != OnUpdate || w.Columns == nil || slices.ContainsFunc(columns, func(name string) bool { return slices.Contains(w.Columns, name) })
}

// Triggers returns the triggers of the written relation that w fires in an ordinary session. It returns none for a view without
// an INSTEAD OF trigger, because PostgreSQL then writes to the table under the view.
func (w Write) Triggers() (fired []*Trigger) {
	for _, t := range w.Relation.Triggers() {
		if t.Events&w.Event != 0 && t.FiresOnOrigin && (len(t.columns) == 0 || w.affects(t.Table.ColumnNames(t.columns))) {
			fired = append(fired, t)
		}
	}
	if w.Relation.Kind == View && !slices.ContainsFunc(fired, func(t *Trigger) bool { return t.insteadOf }) {
		return nil
	}
	return fired
}

// Propagates returns what a foreign key does to the referencing rows when their target is updated or deleted: [OnUpdate],
// [OnDelete], or 0 if it refuses the change.
func (c *Constraint) Propagates(event Events) Events {
	const cascade, setNull, setDefault = "c", "n", "d"
	action := c.onDelete
	if event == OnUpdate {
		action = c.onUpdate
	}
	switch action {
	case cascade:
		return event
	case setNull, setDefault:
		return OnUpdate
	}
	return 0
}

// Underlying returns the relation that a write to an updatable view goes to. It returns nil unless the view's FROM clause is one
// table or view.
func (r *Relation) Underlying() *Relation {
	query := r.Query().Select()
	from := query.Child("jointree").List("fromlist")
	if len(from) != 1 || from[0].Tag() != "RANGETBLREF" {
		return nil
	}
	return r.catalog.Relation(query.RangeEntry(from[0].Int("rtindex")).OID("relid"))
}

// UnderlyingColumn returns the column of [Relation.Underlying] that a column of the view stands for, or nil.
func (r *Relation) UnderlyingColumn(name string) *Column {
	column := r.Column(name)
	if column == nil {
		return nil
	}
	return r.Underlying().ColumnByNumber(r.Query().Select().Output(column.Number).Int("varattno"))
}
