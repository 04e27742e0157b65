package blame

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file follows a written row through views, triggers, generated columns and foreign keys.

// A write is what one statement does to the rows of one table or view.
type write struct {
	table *catalog.Relation
	event catalog.Events
	// set has the value of each column that an INSERT or UPDATE names.
	set map[string]value
	// foundBy is what identifies the row that is updated or deleted.
	foundBy          value
	ignoresConflicts bool

	row value // the new row, which apply fills in
}

func (w *write) sets(column string) bool {
	_, isSet := w.set[column]
	return isSet || w.event == catalog.OnInsert
}

// An action is a write that a foreign key has passed on.
type action struct {
	key   *catalog.Constraint
	event catalog.Events
}

// write follows a statement's write. path is the search path that triggers run under.
func (a *Analyzer) write(w write, path []string) {
	if w.table != nil {
		a.apply(w, path, map[action]bool{})
	}
}

func (a *Analyzer) apply(w write, path []string, reached map[action]bool) {
	if len(w.table.Definition().Rules) > 0 {
		a.lost = true
		return
	}
	w.row = storedRow(w.table)
	for i, column := range w.table.Columns() {
		v, isSet := w.set[column.Name]
		switch {
		case isSet:
			a.noteConversion(v, column.Type, column.Modifier)
			w.row.parts[i] = a.convert(v, column.Type)
		case w.event == catalog.OnInsert && (column.HasDefault || column.Type.DomainOf != nil): // a domain can have a default too
			w.row.parts[i] = value{kind: fixed, sqlType: column.Type, flags: defaulted}
		case w.event == catalog.OnInsert:
			w.row.parts[i] = value{kind: null}
		}
	}
	// If a trigger changes the row, then the others may see either form of it.
	fired, changed := a.fireTriggers(&w, path)
	if changed {
		a.fireTriggers(&w, path)
	}
	if w.table.IsView() {
		a.writeThroughView(w, fired, path, reached)
		return
	}

	if w.event != catalog.OnDelete {
		a.generate(&w)
		for _, r := range a.rulesOf(w.table) {
			a.checkRule(r, &w)
		}
	}
	if w.event == catalog.OnInsert {
		return
	}
	a.followReferences(w, path, reached)
	if w.table.HasInheritors() {
		for _, child := range w.table.Children {
			w.table = child
			a.apply(w, path, reached)
		}
	}
}

// setColumn gives a column of the new row a value that the statement did not.
func (w *write) setColumn(name string, v value) {
	set := map[string]value{name: v}
	for other, v := range w.set {
		if other != name {
			set[other] = v
		}
	}
	w.set, w.row = set, w.row.withMember(name, v)
}

// fireTriggers runs the triggers for a write. It reports whether there are any, and whether they may change the new row.
func (a *Analyzer) fireTriggers(w *write, path []string) (fired, changed bool) {
	var done []*catalog.Function
	for _, part := range withPartitions(w.table) {
		for _, t := range (catalog.Write{Relation: part, Event: w.event}).Triggers() {
			if t.Function.Schema == a.captureSchema || slices.Contains(done, t.Function) {
				continue
			}
			done = append(done, t.Function)
			before := w.row
			after := a.run(t.Function, []value{before, storedRow(w.table)}, path)
			for i, column := range w.table.Columns() {
				v := a.member(after, column.Name)
				if !v.equal(before.parts[i]) && w.event != catalog.OnDelete {
					w.setColumn(column.Name, either(a.convert(v, column.Type), before.parts[i]))
					changed = true
				}
			}
		}
	}
	return done != nil, changed
}

// generate computes the generated columns of the new row.
func (a *Analyzer) generate(w *write) {
	for _, column := range w.table.Columns() {
		inputs := columnsIn(w.table, w.table.Generation(column.Number).Root())
		if !slices.ContainsFunc(inputs, w.sets) {
			continue
		}
		var operands []value
		for _, name := range inputs {
			operands = append(operands, a.member(w.row, name))
		}
		w.setColumn(column.Name, a.convert(computedFrom(operands...), column.Type))
	}
}

// writeThroughView passes a write on to the table under an updatable view. If the view's triggers fired, they wrote instead.
func (a *Analyzer) writeThroughView(w write, hasTriggers bool, path []string, reached map[action]bool) {
	base := w.table.Underlying()
	if base == nil || hasTriggers {
		a.lost = a.lost || !hasTriggers
		return
	}
	set := map[string]value{}
	for _, column := range w.table.Columns() {
		v, isSet := w.set[column.Name]
		if under := w.table.UnderlyingColumn(column.Name); isSet && under != nil {
			set[under.Name] = v
		}
	}
	w.table, w.set = base, set
	a.apply(w, path, reached)
}

// followReferences follows an UPDATE or a DELETE to the foreign keys that refer to its rows.
func (a *Analyzer) followReferences(w write, path []string, reached map[action]bool) {
	for _, part := range withPartitions(w.table) {
		for _, k := range part.ReferencedBy() {
			k = k.Root()
			affected := w.event == catalog.OnDelete || slices.ContainsFunc(k.Target.ColumnNames(k.TargetKey), w.sets)
			if !affected || reached[action{k, w.event}] {
				continue
			}
			reached[action{k, w.event}] = true

			switch k.Propagates(w.event) {
			case catalog.OnDelete:
				a.apply(write{table: k.Table, event: catalog.OnDelete, foundBy: w.foundBy}, path, reached)
			case catalog.OnUpdate:
				set := map[string]value{}
				for _, name := range k.Table.ColumnNames(k.Key) {
					set[name] = value{}
				}
				a.apply(write{table: k.Table, event: catalog.OnUpdate, set: set}, path, reached)
			default:
				a.note(artifact.Blame{Violation: violation(k, artifact.CodeInUse), Fields: blamed(k.Kind, w.foundBy), Deferrable: k.Deferrable})
			}
		}
	}
}
