// Package scopes tells which readers a changed row can concern.
//
// A trigger logs the old and new values of the columns that policies and filters tie by equality; package tie has the proof. Both
// sides then reduce values to parts. A [Part] is the rows of one table that have certain values in certain columns:
//
//	tenant_id = 7                  what a policy lets a caller see
//	tenant_id = 7 and room_id = 3  what that caller's filter leaves of it
//
// [Scopes.Read] returns the parts that a read depends on, and [Scopes.Written] those that some logged rows are in. A write concerns
// a read only if they have a part in common. Either returns nil when in doubt, which stands for all rows.
package scopes

import (
	"hash/maphash"
	"maps"
	"math/bits"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A Part is a hash of a table, some of its columns and a value for each. A collision only causes a needless read.
type Part uint64

// Rows are the parts that a read depends on, or that a statement has written to. They must not be modified.
type Rows struct {
	Parts []Part // sorted
	// Under is what the parts were worked out with. They mean nothing under other scopes.
	Under *Scopes
}

// Overlaps reports whether the rows may have one in common with others. Either may be nil.
func (r *Rows) Overlaps(other *Rows) bool {
	return r == nil || other == nil || r.Under != other.Under || slices.ContainsFunc(r.Parts, func(p Part) bool {
		_, found := slices.BinarySearch(other.Parts, p)
		return found
	})
}

// A Filter says that a statement reads only the rows of a source in which Output has one of Values. Next is a further filter that
// also holds, or nil.
type Filter struct {
	Output string   // see [tie.Use.Outputs]
	Kind   tie.Kind // the type that the output is compared as
	Values []string
	Next   *Filter
}

// Scopes holds what is proved of a schema under one state of the catalog. It is safe for concurrent use. A nil *Scopes proves nothing.
type Scopes struct {
	tables  map[string]*table // by label
	targets map[string][]use
	session Session
}

// Session is what decides the value of a setting, apart from the caller.
type Session struct {
	// Defaults has the settings that may have a value for a caller who does not set them.
	Defaults []string
	// UTF8 is set if that is the database's encoding. Otherwise text that is not ASCII may not reach it unchanged.
	UTF8 bool
}

type table struct {
	tie.Table
	label string
	// shapes has each set of columns that a condition ties, so that a written row is put in no part that no read can depend on.
	shapes []columns
}

// columns is a set of a table's logged columns, with one bit for each.
type columns uint64

type use struct {
	table   *table
	outputs map[string]int    // the index of the column that equals each output
	byRole  map[string][]term // as in [tie.Proof]
}

// A term is one of a [tie.Condition], with its ties sorted by what they are about.
type term struct {
	shape   columns
	columns []tie.Tie // one for each column in shape, in order
	guards  []tie.Tie // about no column
}

// New returns the scopes for some tables, by name, and for the uses of those in each target. It leaves out a target that uses any
// other table.
func New(tables map[string]*tie.Table, proofs map[string][]tie.Proof, session Session) *Scopes {
	s := &Scopes{tables: map[string]*table{}, targets: map[string][]use{}, session: session}
	byName := map[string]*table{}
	for name, t := range tables {
		byName[name] = &table{Table: *t, label: t.Label(name), shapes: []columns{0}}
		s.tables[byName[name].label] = byName[name]
	}
	for target, all := range proofs {
		if slices.ContainsFunc(all, func(p tie.Proof) bool { return byName[p.Table] == nil }) {
			continue
		}
		for _, proof := range all {
			s.targets[target] = append(s.targets[target], byName[proof.Table].newUse(proof))
		}
	}
	return s
}

func (t *table) newUse(proof tie.Proof) use {
	u := use{table: t, outputs: map[string]int{}, byRole: map[string][]term{}}
	for output, column := range proof.Outputs {
		if i := t.Index(column); i >= 0 {
			u.outputs[output] = i
		}
	}
	for role, condition := range proof.ByRole {
		terms := make([]term, len(condition))
		for i, ties := range condition {
			terms[i] = t.newTerm(ties)
		}
		u.byRole[role] = terms
	}
	return u
}

func (t *table) newTerm(ties []tie.Tie) (result term) {
	for i, column := range t.Columns[:t.Tied] {
		if at := slices.IndexFunc(ties, func(each tie.Tie) bool { return each.Column == column.Name }); at >= 0 {
			result.shape |= 1 << i
			result.columns = append(result.columns, ties[at])
		}
	}
	result.guards = slices.DeleteFunc(slices.Clone(ties), func(each tie.Tie) bool { return each.Other == nil })
	if at, found := slices.BinarySearch(t.shapes, result.shape); !found {
		t.shapes = slices.Insert(t.shapes, at, result.shape)
	}
	return result
}

// Settings returns the sorted names of the settings that some proofs mention.
func Settings(proofs map[string][]tie.Proof) []string {
	names := map[string]bool{}
	for _, proof := range slices.Concat(slices.Collect(maps.Values(proofs))...) {
		for _, condition := range proof.ByRole {
			for _, t := range slices.Concat(condition...) {
				names[t.Value.Setting] = true
				if t.Other != nil {
					names[t.Other.Setting] = true
				}
			}
		}
	}
	delete(names, "")
	return slices.Sorted(maps.Keys(names))
}

var seed = maphash.MakeSeed()

// and narrows a part to the rows that have a value in a column.
func (p Part) and(column int, value string) Part {
	type narrowed struct {
		part   Part
		column int
		value  string
	}
	return Part(maphash.Comparable(seed, narrowed{p, column, value}))
}

// filtered is like and, for the column of a filter. Its part differs from that of a condition on the same columns.
func (p Part) filtered(column int, value string) Part { return p.and(-2-column, value) }

// unlisted narrows a part to the rows of a statement that has changed too many to log the columns for filters.
func (p Part) unlisted() Part { return p.and(-1, "") }

func (t *table) whole() Part { return Part(maphash.String(seed, t.label)) }

// Read returns the rows that can affect what a caller reads of a target, under a filter, which may be nil.
func (s *Scopes) Read(target string, caller *request.Caller, filter *Filter) *Rows {
	if s == nil {
		return nil
	}
	var parts []Part
	narrowed := false
	for _, u := range s.targets[target] {
		terms, known := u.byRole[caller.Role]
		if !known {
			terms = u.byRole[""]
		}
		column, values := s.filterOf(u, filter)
		before := len(parts)
		for _, term := range terms {
			part, holds := s.partOf(u.table, term, caller)
			switch {
			case !holds:
			case column < 0:
				parts = append(parts, part)
			default:
				parts = append(parts, part.unlisted())
				for _, value := range values {
					parts = append(parts, part.filtered(column, value))
				}
			}
		}
		narrowed = narrowed || !slices.Contains(parts[before:], u.table.whole())
	}
	if !narrowed {
		return nil
	}
	return s.rows(parts)
}

func (s *Scopes) rows(parts []Part) *Rows {
	slices.Sort(parts)
	return &Rows{Parts: slices.Compact(parts), Under: s}
}

// partOf returns the part that a term leaves a caller. holds is false if it leaves no rows.
func (s *Scopes) partOf(t *table, term term, caller *request.Caller) (_ Part, holds bool) {
	if slices.ContainsFunc(term.guards, func(guard tie.Tie) bool { return s.differ(guard.Value, *guard.Other, caller) }) {
		return 0, false
	}
	part, rest := t.whole(), term.shape
	for _, tied := range term.columns {
		i := bits.TrailingZeros64(uint64(rest))
		rest &^= 1 << i
		v := value{text: null}
		if !tied.Null {
			v = s.logged(s.evaluate(tied.Value, caller), t.Columns[i].Kind)
		}
		switch v.state {
		case absent:
			return 0, false
		case unknown:
			return t.whole(), true
		}
		part = part.and(i, v.text)
	}
	return part, true
}

// filterOf picks the logged column that a filter restricts to the fewest values, and returns those as they are logged. The column
// is -1 if there is none.
func (s *Scopes) filterOf(u use, filter *Filter) (column int, values []string) {
	column = -1
	for f := filter; f != nil; f = f.Next {
		i, isLogged := u.outputs[f.Output]
		if !isLogged {
			continue
		}
		// Text that is compared as a uuid or an integer can spell one value in several ways.
		kind := u.table.Columns[i].Kind
		usable := f.Kind == kind || f.Kind == tie.Text
		texts := make([]string, len(f.Values))
		for n, text := range f.Values {
			v := s.logged(value{text: text}, kind)
			texts[n], usable = v.text, usable && v.state != unknown
		}
		// Prefer a column that no condition ties, since a filter on the tenant usually repeats the policy.
		isBetter := column < u.table.Tied || i >= u.table.Tied && len(texts) < len(values)
		if usable && isBetter {
			column, values = i, texts
		}
	}
	return column, values
}

// Written returns the parts that some rows are in. label names their table, and each row has a JSON value for each logged column,
// or for only the tied ones.
func (s *Scopes) Written(label string, rows [][]string) *Rows {
	if s == nil || s.tables[label] == nil || len(rows) == 0 {
		return nil
	}
	t := s.tables[label]
	var parts []Part
	for _, row := range rows {
		isComplete := len(row) == len(t.Columns)
		if !isComplete && len(row) != t.Tied {
			return nil
		}
		for _, shape := range t.shapes {
			part := t.whole()
			for i, json := range row {
				if shape&(1<<i) != 0 {
					part = part.and(i, fromJSON(json))
				}
			}
			parts = append(parts, part)
			if !isComplete {
				parts = append(parts, part.unlisted())
				continue
			}
			for i, json := range row {
				parts = append(parts, part.filtered(i, fromJSON(json)))
			}
		}
	}
	return s.rows(parts)
}
