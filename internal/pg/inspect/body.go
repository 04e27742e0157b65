package inspect

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// The catalog does not record what a function refers to if its body is a string, so this file scans the text. It is not a parser.
// It takes a name for a table or a function only where nothing else could stand, so it may miss a reference but does not invent one.

// mentions is what the text of a body refers to, by name.
type mentions struct {
	tables    []qualifiedName
	calls     []call
	operators []string
	flags
}

type qualifiedName struct{ schema, name string }

type call struct {
	qualifiedName
	arguments int
}

// readName reads the dotted name that starts at i, and returns the index after it.
func readName(ts sqlscript.Tokens, i int) (name qualifiedName, end int) {
	parts, end := ts.DottedName(i)
	for _, part := range parts {
		name = qualifiedName{name.name, part}
	}
	return name, end
}

// definesQuery reports whether the token at i is the name of a query in a WITH clause, where that query is defined.
func definesQuery(ts sqlscript.Tokens, i int) bool {
	if !ts.Is(i-1, "with", "recursive", ",") {
		return false
	}
	next := i + 1
	if ts.Is(next, "(") {
		_, next = ts.Arguments(next)
	}
	return ts.Is(next, "as") && ts.Is(next+1, "(", "not", "materialized")
}

// A level is the scanner's state within one pair of parentheses.
type level struct {
	inFrom       bool // a comma is followed by another table
	wantsTable   bool // the next name is a table's
	fromIsSyntax bool // FROM is part of a function's syntax here, as in extract(year FROM born)
}

var (
	// endsFrom has the tokens that end a FROM clause.
	endsFrom   = []string{";", "select", "values", "with", "where", "group", "having", "window", "order", "limit", "offset", "fetch", "for", "union", "intersect", "except", "into", "returning", "loop"}
	clockWords = []string{"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}
)

// scanBody scans a body in SQL or PL/pgSQL, including the string constants that it passes to EXECUTE.
func scanBody(body string) mentions {
	var m mentions
	var queries []string
	ts, levels := sqlscript.Tokenize(body), []level{{}}
	statement := "" // "raise" or "execute" while inside such a statement
	for i := 0; i < len(ts); i++ {
		t, before, here := ts[i], ts.At(i-1), &levels[len(levels)-1]
		wantsTable := here.wantsTable
		here.wantsTable = false
		if t.Is(";", "using", "loop") && statement == "execute" || t.Is(";") {
			statement = ""
		}
		if t.Kind == sqlscript.Operator {
			m.operators = append(m.operators, t.Text)
		}
		switch {
		case statement == "raise": // what a message mentions does not affect the result
		case statement == "execute" && t.Kind == sqlscript.String:
			m.add(scanBody(t.Text))
		case t.Is("("):
			levels = append(levels, level{inFrom: wantsTable, wantsTable: wantsTable, fromIsSyntax: before.Is("extract", "substring", "trim", "overlay")})
		case t.Is(")") && len(levels) > 1:
			levels = levels[:len(levels)-1]
		case before.Is(".", "as"): // a column or an alias, which may be spelled like a keyword
		case t.Is("raise", "execute") && (i == 0 || before.Is(";", "begin", "then", "else", "loop", "query", "in", "for")):
			statement = t.Text
			isConstant := ts.At(i+1).Kind == sqlscript.String && ts.Is(i+2, ";", "using", "into", "loop")
			m.executes = m.executes || statement == "execute"
			m.buildsSQL = m.buildsSQL || statement == "execute" && !isConstant
		case t.Is(","):
			here.wantsTable = here.inFrom
		case t.Is("only", "lateral"):
			here.wantsTable = wantsTable
		case t.Is("from") && !here.fromIsSyntax && (!before.Is("distinct") || !ts.Is(i-2, "is", "not")), t.Is("join"):
			here.inFrom, here.wantsTable = true, true
			m.writes = m.writes || before.Is("delete")
		case t.Is("into") && before.Is("insert", "merge"), t.Is("update") && !before.Is("for", "do", "key"):
			here.wantsTable, m.writes = true, true
		case t.Is("table"):
			here.wantsTable = true
		case t.Is(endsFrom...):
			here.inFrom = false
		case t.Is("current_user", "current_role", "user"):
			m.readsRole = true
		case t.Is(clockWords...):
			m.readsClock = true
		case t.Is("as", "using", "on", "in", "and", "or", "not"): // not a function, although a parenthesis may follow
		case t.IsName() && definesQuery(ts, i):
			queries = append(queries, t.Text)
		case t.IsName():
			name, end := readName(ts, i)
			i = end - 1
			isInsertTarget := wantsTable && before.Is("into") // which a list of columns may follow
			if ts.Is(end, "(") && !isInsertTarget {
				arguments, _ := ts.Arguments(end)
				m.calls = append(m.calls, call{name, len(arguments)})
			} else if wantsTable {
				m.tables = append(m.tables, name)
			}
		}
	}
	m.tables = slices.DeleteFunc(m.tables, func(n qualifiedName) bool { return n.schema == "" && slices.Contains(queries, n.name) })
	return m
}

func (m *mentions) add(other mentions) {
	m.tables = append(m.tables, other.tables...)
	m.calls = append(m.calls, other.calls...)
	m.operators = append(m.operators, other.operators...)
	m.readsRole = m.readsRole || other.readsRole
	m.readsClock = m.readsClock || other.readsClock
	m.writes = m.writes || other.writes
}

// A write is a statement that changes a table.
type write struct {
	table  qualifiedName
	events catalog.Events
}

// scanWrites finds the targets of INSERT, UPDATE, DELETE and MERGE in a body.
func scanWrites(body string) []write {
	var found []write
	ts := sqlscript.Tokenize(body)
	for i, t := range ts {
		var events catalog.Events
		before := ts.At(i - 1)
		switch {
		case t.Is("update") && before.Is("do") && len(found) > 0: // ON CONFLICT DO UPDATE
			found[len(found)-1].events |= catalog.OnUpdate
		case t.Is("update") && !before.Is("for", "key", ".") && !ts.Is(i+1, "set"):
			events = catalog.OnUpdate
		case t.Is("into") && before.Is("insert"):
			events = catalog.OnInsert
		case t.Is("into") && before.Is("merge"):
			events = anyRowEvent
		case t.Is("from") && before.Is("delete"):
			events = catalog.OnDelete
		}
		if ts.Is(i+1, "only") {
			i++
		}
		if events != 0 && ts.At(i+1).IsName() {
			name, _ := readName(ts, i+1)
			found = append(found, write{name, events})
		}
	}
	return found
}
