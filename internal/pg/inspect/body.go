package inspect

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// The catalog records nothing of a function whose body is a string, so this file reads the text. It is no parser: it takes
// a name for a table or a function only where nothing else can stand, and so finds too little rather than too much.

// mentions is what the text of a body names.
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

// definesQuery reports whether the name at i is being given to a query of a WITH clause.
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

// A level is the state within one pair of parentheses.
type level struct {
	inFrom     bool // a comma is followed by another table
	wantsTable bool
	ownFrom    bool // FROM is part of a function's syntax here, as in extract(year FROM born)
}

var (
	endsFrom   = []string{";", "select", "values", "with", "where", "group", "having", "window", "order", "limit", "offset", "fetch", "for", "union", "intersect", "except", "into", "returning", "loop"}
	clockWords = []string{"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}
)

// scanBody reads a body in SQL or PL/pgSQL, and the string constants that it hands to EXECUTE.
func scanBody(body string) mentions {
	var m mentions
	var queries []string
	ts, levels := sqlscript.Tokenize(body), []level{{}}
	statement := "" // "raise" or "execute", until that ends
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
		case statement == "raise": // a message is no part of a result
		case statement == "execute" && t.Kind == sqlscript.String:
			m.add(scanBody(t.Text))
		case t.Is("("):
			levels = append(levels, level{inFrom: wantsTable, wantsTable: wantsTable, ownFrom: before.Is("extract", "substring", "trim", "overlay")})
		case t.Is(")") && len(levels) > 1:
			levels = levels[:len(levels)-1]
		case before.Is(".", "as"): // a column or its label, which can be any keyword
		case t.Is("raise", "execute") && (i == 0 || before.Is(";", "begin", "then", "else", "loop", "query", "in", "for")):
			statement = t.Text
			m.executes = m.executes || statement == "execute"
		case t.Is(","):
			here.wantsTable = here.inFrom
		case t.Is("only", "lateral"):
			here.wantsTable = wantsTable
		case t.Is("from") && !here.ownFrom && (!before.Is("distinct") || !ts.Is(i-2, "is", "not")), t.Is("join"):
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
		case t.Is("as", "using", "on", "in", "and", "or", "not"): // no function, though a parenthesis may follow
		case t.IsName() && definesQuery(ts, i):
			queries = append(queries, t.Text)
		case t.IsName():
			name, end := readName(ts, i)
			i = end - 1
			if ts.Is(end, "(") && (!wantsTable || !before.Is("into")) {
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
	m.tables, m.calls = append(m.tables, other.tables...), append(m.calls, other.calls...)
	m.operators = append(m.operators, other.operators...)
	m.readsRole, m.readsClock, m.writes = m.readsRole || other.readsRole, m.readsClock || other.readsClock, m.writes || other.writes
}

// resolve looks up what a body names, on the search path that it runs under.
func (c *catalog) resolve(m mentions, path []string) definition {
	d := definition{flags: m.flags}
	schemas := func(n qualifiedName) []string {
		if n.schema != "" {
			return []string{n.schema}
		}
		return append([]string{"pg_catalog"}, path...)
	}
	for _, table := range m.tables {
		namesakes := c.relationsByName[table.name]
		for _, schema := range schemas(table) {
			if i := slices.IndexFunc(namesakes, func(r *relation) bool { return r.schema == schema }); i >= 0 {
				d.relations = addOID(d.relations, namesakes[i].oid)
				break
			}
		}
	}
	for _, call := range m.calls {
		var overloads []uint32
		for _, f := range c.functionsByName[call.name] {
			fits := call.arguments >= len(f.paramTypes)-f.defaults && (call.arguments <= len(f.paramTypes) || f.variadic)
			if fits && slices.Contains(schemas(call.qualifiedName), f.schema) {
				overloads = append(overloads, f.oid)
			}
		}
		switch {
		case len(overloads) == 1:
			d.functions = addOID(d.functions, overloads[0])
		case len(overloads) > 1:
			d.overloaded = append(d.overloaded, overloads)
		case call.schema == "" || call.schema == "pg_catalog":
			d.builtins = append(d.builtins, call.name)
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(m.operators))) {
		if functions, ok := c.operators[name]; ok {
			d.overloaded = append(d.overloaded, functions)
		}
	}
	return d
}
