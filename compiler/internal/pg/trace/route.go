package trace

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Read is one way in which a source or a function depends on a table. Its JSON is part of the capture's manifest.
type Read struct {
	Table   string   `json:"-"`                 // as SQL
	Columns []string `json:"columns,omitempty"` // sorted; an update of any other column has no effect
	// Key is the column of a changed row where the route starts. Passing its value through each lookup in turn gives the ids of the
	// affected entities. If Key is empty, any entity may be affected.
	Key     string   `json:"key,omitempty"`
	Lookups []Lookup `json:"lookups,omitempty"`
	// Creates is set if Key is unique and the source takes its id from it, so that an inserted row makes a new entity.
	// If that were wrong, the only harm would be an update that is reported as a creation.
	Creates bool `json:"creates,omitempty"`
}

// WholeRow stands in Columns for every column, including any that are added later. No column can have this name.
const WholeRow = ""

// Lookup is one step of a route: SELECT To FROM Table WHERE From = the value so far.
type Lookup struct {
	Table string `json:"table"`
	From  string `json:"from"`
	To    string `json:"to"`
}

// Reads returns a read for each use of a table, and for each partition, child or parent through which a statement can change that
// table. Routes use only the lookups that allow accepts. indexed tells it whether the lookup would use an index and see every row.
func (tr *Trace) Reads(allow func(l Lookup, indexed bool) bool) []Read {
	var reads []Read
	for _, u := range tr.uses {
		read := Read{Columns: []string{WholeRow}}
		if !u.wholeRow {
			read.Columns = u.table.ColumnNames(u.columnNumbers())
			slices.Sort(read.Columns)
		}
		if tr.NoRoutes == "" {
			read.Key, read.Lookups = tr.route(u, allow)
		}
		if tr.idOrigin.use == u && read.Lookups == nil {
			id := u.table.ColumnByNumber(tr.idOrigin.column)
			read.Creates = id != nil && read.Key == id.Name && isUnique(u.table, id.Number)
		}
		for _, relative := range u.family {
			r := read
			r.Table = relative.SQL
			if relative.isAncestor {
				// An update of any column may move a row between partitions, and the changed row may belong to another partition.
				r.Columns, r.Creates = []string{WholeRow}, false
				// With plain inheritance, a parent lacks the columns that its children add.
				if relative.Column(r.Key) == nil {
					r.Key, r.Lookups = "", nil
				}
			}
			reads = append(reads, r)
		}
	}
	return reads
}

// route searches breadth first for the path from a use to the id that has the fewest lookups.
//
// A lookup runs when the trigger fires, and so misses a row that has been changed in the meantime. That is safe, because the change
// to that row fired a trigger of its own, whose route is the shorter remainder of this one.
func (tr *Trace) route(u *use, allow func(Lookup, bool) bool) (key string, lookups []Lookup) {
	type path struct {
		end     vertex
		key     string
		lookups []Lookup
	}
	var level []path // all with the same number of lookups
	for _, number := range u.columnNumbers() {
		level = append(level, path{end: vertex{use: u, column: number}, key: u.table.ColumnByNumber(number).Name})
	}
	seen := map[vertex]bool{}
	for level != nil {
		var next []path
		for i := 0; i < len(level); i++ {
			p := level[i]
			if seen[p.end] {
				continue
			}
			seen[p.end] = true
			if slices.Contains(tr.id, p.end) {
				return p.key, p.lookups
			}
			for _, to := range tr.edges[p.end] {
				level = append(level, path{to, p.key, p.lookups})
			}
			if p.end.use == nil {
				continue
			}
			table := p.end.use.table
			from := table.ColumnByNumber(p.end.column)
			if from == nil {
				continue
			}
			// A trigger makes its lookups as the role that installed it. If that is the table's owner, only forced policies apply.
			hidesRows := table.RowSecurity && table.ForceRowSecurity
			indexed := isIndexed(table, from.Number) && !hidesRows
			for _, number := range p.end.use.columnNumbers() {
				l := Lookup{table.SQL, from.Name, table.ColumnByNumber(number).Name}
				if allow(l, indexed) {
					next = append(next, path{vertex{use: p.end.use, column: number}, p.key, append(slices.Clip(p.lookups), l)})
				}
			}
		}
		level = next
	}
	return "", nil
}

func (u *use) columnNumbers() []int { return slices.Sorted(maps.Keys(u.columns)) }

// isIndexed reports whether an index can find the rows that have a given value in a column.
func isIndexed(table *catalog.Relation, column int) bool {
	return slices.ContainsFunc(table.Indexes(), func(index *catalog.Index) bool {
		return index.Columns[0] == column && index.Valid && !index.Partial && (index.Method == "btree" || index.Method == "hash")
	})
}

func isUnique(table *catalog.Relation, column int) bool {
	return slices.ContainsFunc(table.Indexes(), func(index *catalog.Index) bool { return len(index.Columns) == 1 && index.UniqueOn([]int{column}) })
}
