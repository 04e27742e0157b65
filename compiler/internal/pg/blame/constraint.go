package blame

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// This file decides which fields are at fault if a constraint refuses what one statement writes.

// codes has the code with which each kind of constraint refuses a row that is written.
var codes = map[catalog.ConstraintKind]string{
	catalog.UniqueConstraint:     artifact.CodeUnique,
	catalog.ExclusionConstraint:  artifact.CodeExclusion,
	catalog.CheckConstraint:      artifact.CodeCheck,
	catalog.NotNullConstraint:    artifact.CodeRequired,
	catalog.ForeignKeyConstraint: artifact.CodeNotFound,
}

// A rule is a constraint of a table, with the columns that it depends on.
type rule struct {
	*catalog.Constraint
	reads  []string // a write to any of these columns can violate it
	faults []string // these columns take part in every violation
}

// rulesOf returns the constraints that a write to a table must pass, including those of its partitions.
func (a *Analyzer) rulesOf(table *catalog.Relation) []rule {
	rules, known := a.rules[table]
	if known {
		return rules
	}
	seen := map[*catalog.Constraint]bool{}
	for _, part := range withPartitions(table) {
		for _, k := range part.Constraints() {
			if !seen[k.Root()] {
				seen[k.Root()] = true
				rules = append(rules, newRule(k.Root()))
			}
		}
	}
	a.rules[table] = rules
	return rules
}

func withPartitions(table *catalog.Relation) []*catalog.Relation {
	if table.Kind != catalog.PartitionedTable {
		return []*catalog.Relation{table}
	}
	return append([]*catalog.Relation{table}, table.Descendants()...)
}

func newRule(k *catalog.Constraint) rule {
	r := rule{Constraint: k}
	r.faults = slices.Concat(k.Table.ColumnNames(k.Key), columnsIn(k.Table, k.Expression.Root()))
	r.reads = slices.Concat(r.faults, columnsIn(k.Table, k.Predicate.Root()))
	if k.Kind == catalog.CheckConstraint {
		// CHECK (a > 0 AND b > 0) does not say which of the two is at fault.
		for _, conjunct := range k.Expression.Root().Conjuncts() {
			columns := columnsIn(k.Table, conjunct)
			r.faults = slices.DeleteFunc(r.faults, func(name string) bool { return !slices.Contains(columns, name) })
		}
	}
	return r
}

// columnsIn returns the names of the columns that an expression over one table reads.
func columnsIn(table *catalog.Relation, n *nodetree.Node) (names []string) {
	if n.Tag() == "VAR" {
		return table.ColumnNames([]int{n.Int("varattno")})
	}
	for _, child := range n.Children() {
		names = append(names, columnsIn(table, child)...)
	}
	return names
}

// checkRule notes who is at fault if a rule refuses a write.
func (a *Analyzer) checkRule(r rule, w *write) {
	readsWholeRow := r.Kind == catalog.CheckConstraint && slices.Contains(r.Key, 0)
	// An old row may break a constraint that is NOT VALID, and then no update of that row passes.
	if r.Validated && !readsWholeRow && !slices.ContainsFunc(r.reads, w.sets) {
		return
	}
	if w.ignoresConflicts && (r.Kind == catalog.UniqueConstraint || r.Kind == catalog.ExclusionConstraint) {
		return
	}
	isNull := func(name string) bool { return a.member(w.row, name).kind == null }
	if r.IgnoresNulls && slices.ContainsFunc(r.Table.ColumnNames(r.Key), isNull) {
		return
	}
	canViolate := func(name string) bool { return !cannotViolate(r.Kind, a.member(w.row, name)) }
	if !readsWholeRow && !slices.ContainsFunc(r.reads, canViolate) {
		return
	}

	var fields []artifact.BlamedField
	for _, name := range r.faults {
		v := a.member(w.row, name).flat()
		if !w.sets(name) || !decides(v, w, name) {
			continue
		}
		for _, f := range blamed(r.Kind, v) {
			if !v.has(computed|lookedUp) && strings.Contains(f.Path, artifact.AnyElement) {
				f.At, f.Of = r.place(w.table, name)
			}
			if !slices.Contains(fields, f) {
				fields = append(fields, f)
			}
		}
	}
	a.note(artifact.Blame{Violation: violation(r.Constraint, codes[r.Kind]), Fields: fields, Deferrable: r.Deferrable})
}

// decides reports whether a field, and not some stored value, decides what a write puts in a column.
func decides(v value, w *write, column string) bool {
	isOwn := v.column == w.table.Column(column)
	if v.has(lookedUp) {
		return !isOwn
	}
	return v.column == nil || isOwn && w.event == catalog.OnUpdate // as in SET stock = stock - quantity
}

// place returns the position of a column among the values that PostgreSQL's error shows, and the number of those values.
func (r rule) place(table *catalog.Relation, name string) (at, of int) {
	shown := r.Key
	switch {
	case r.Kind == catalog.ExclusionConstraint || table != r.Table:
		return 0, 0
	case r.Kind == catalog.CheckConstraint || r.Kind == catalog.NotNullConstraint:
		shown = nil
		for _, column := range table.Columns() {
			shown = append(shown, column.Number)
		}
	}
	i := slices.Index(shown, table.Column(name).Number)
	if i < 0 {
		return 0, 0
	}
	return i + 1, len(shown)
}

// checkDomain notes who is at fault if a type is a domain that refuses a value.
func (a *Analyzer) checkDomain(t *catalog.Type, v value) {
	for _, k := range t.Constraints() {
		a.checkDomainConstraint(t, k.Kind, v)
	}
}

// PostgreSQL's error names the domain, but not the column or variable. So all uses of a domain count as one.
func (a *Analyzer) checkDomainConstraint(t *catalog.Type, kind catalog.ConstraintKind, v value) {
	if cannotViolate(kind, v) {
		return
	}
	b := artifact.Blame{Violation: artifact.Violation{Constraint: artifact.ConstraintKey(t.Schema, t.Name), Code: codes[kind]}}
	if v.column == nil || !v.has(computed) {
		b.Fields = blamed(kind, v.flat())
	}
	a.note(b)
}

// cannotViolate reports whether a value passes a kind of constraint in any function that works at all.
func cannotViolate(kind catalog.ConstraintKind, v value) bool {
	isDefault := v.kind == fixed && v.has(defaulted)
	switch kind {
	case catalog.CheckConstraint:
		return v.kind == null || v.kind == literal || isDefault
	case catalog.NotNullConstraint:
		return v.kind == literal || isDefault || v.kind == given && !v.field.optional && !v.has(lossy)
	}
	return false
}

// blamed returns the field that is at fault if a kind of constraint refuses a value, under each condition on which it is.
func blamed(kind catalog.ConstraintKind, v value) []artifact.BlamedField {
	if v.kind != given {
		return nil
	}
	f := artifact.BlamedField{Path: v.path(), When: artifact.WhenGiven}
	switch {
	case kind == catalog.NotNullConstraint && v.has(lookedUp):
		f.Code = artifact.CodeNotFound
		return []artifact.BlamedField{f, {Path: f.Path, When: artifact.WhenNull}}
	case kind == catalog.NotNullConstraint && v.has(emptied) && !strings.Contains(f.Path, artifact.AnyElement):
		f.When = ""
	case kind == catalog.NotNullConstraint:
		f.When = artifact.WhenNull
	case kind == catalog.CheckConstraint && v.has(lookedUp), kind != catalog.CheckConstraint && v.has(replaced):
		return nil
	case kind == catalog.CheckConstraint && !v.has(defaulted):
		f.When = "" // a CHECK can ask for one of two values
	}
	return []artifact.BlamedField{f}
}

func violation(k *catalog.Constraint, code string) artifact.Violation {
	return artifact.Violation{Constraint: artifact.ConstraintKey(k.Owner().Schema, k.Owner().Name, k.Name), Code: code}
}

// note records one place where a violation can arise. An error does not say which place it came from, so only the fields that
// are at fault in all of them are kept.
func (a *Analyzer) note(b artifact.Blame) {
	earlier, seen := a.blames[b.Violation]
	if seen {
		b.Fields = commonFields(earlier.Fields, b.Fields)
	}
	a.blames[b.Violation] = b
}

func commonFields(these, those []artifact.BlamedField) (common []artifact.BlamedField) {
	for _, f := range these {
		i := slices.IndexFunc(those, func(g artifact.BlamedField) bool {
			return f.Path == g.Path && f.Code == g.Code && (f.When == g.When || f.When == "" || g.When == "")
		})
		if i < 0 {
			continue
		}
		f.When = cmp.Or(f.When, those[i].When)
		if f.At != those[i].At {
			f.At, f.Of = 0, 0
		}
		common = append(common, f)
	}
	return common
}
