package inspect

import (
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// The catalog records nothing of a function whose body is a string, so this file reads the text. It is no parser: it takes
// a name for a table or a function only where nothing else can stand, and so finds too little rather than too much.

// mentions is what the text of a body names.
type mentions struct {
	tables []qualifiedName
	calls  []call
	flags
}

type qualifiedName struct{ schema, name string }

type call struct {
	qualifiedName
	arguments int
}

// A token is a word in lower case, a quoted name without its quotes, or anything else as it is written.
type token struct {
	text           string
	word, isQuoted bool
}

func (t token) isName() bool { return t.word || t.isQuoted }

func (t token) is(texts ...string) bool { return !t.isQuoted && slices.Contains(texts, t.text) }

type tokens []token

func tokenize(body string) tokens {
	var all tokens
	for _, text := range sqlscript.Tokens(body) {
		first := text[0]
		startsWord := first == '_' || first >= 0x80 || 'a' <= first|0x20 && first|0x20 <= 'z'
		switch {
		case first == '"':
			all = append(all, token{text: unquote(text), isQuoted: true})
		case startsWord && !strings.Contains(text, "'"):
			all = append(all, token{text: names.Fold(text), word: true})
		default:
			all = append(all, token{text: text})
		}
	}
	return all
}

// unquote returns what stands between the single or double quotes that text starts and ends with.
func unquote(text string) string {
	quote := text[:1]
	return strings.ReplaceAll(strings.TrimSuffix(text[1:], quote), quote+quote, quote)
}

// content returns the text of a string constant, or "" for any other token.
func (t token) content() string {
	text := t.text
	switch {
	case t.isName():
	case text[0] == '\'':
		return unquote(text)
	case len(text) > 1 && text[1] == '\'':
		return strings.ReplaceAll(unquote(text[1:]), `\'`, `'`)
	case len(text) > 1 && text[0] == '$':
		tag, rest, _ := strings.Cut(text[1:], "$")
		return strings.TrimSuffix(rest, "$"+tag+"$")
	}
	return ""
}

func (ts tokens) at(i int) token {
	if i < 0 || i >= len(ts) {
		return token{}
	}
	return ts[i]
}

// name reads the dotted name that starts at i, and returns where it ends.
func (ts tokens) name(i int) (name qualifiedName, last int) {
	name.name = ts[i].text
	for ts.at(i+1).is(".") && ts.at(i+2).isName() {
		i += 2
		name = qualifiedName{name.name, ts[i].text}
	}
	return name, i
}

// list counts the items between the parenthesis at i and its match, and returns where that is.
func (ts tokens) list(i int) (items, last int) {
	if ts.at(i + 1).is(")") {
		return 0, i + 1
	}
	for depth := 0; i < len(ts); i++ {
		switch {
		case ts[i].is("(", "["):
			depth++
		case ts[i].is(")", "]"):
			depth--
		case ts[i].is(",") && depth == 1:
			items++
		}
		if depth == 0 {
			break
		}
	}
	return items + 1, i
}

// definesQuery reports whether the name at i is being given to a query of a WITH clause.
func (ts tokens) definesQuery(i int) bool {
	if !ts.at(i-1).is("with", "recursive", ",") {
		return false
	}
	if ts.at(i + 1).is("(") {
		_, i = ts.list(i + 1)
	}
	return ts.at(i+1).is("as") && ts.at(i+2).is("(", "not", "materialized")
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
	ts, levels := tokenize(body), []level{{}}
	statement := "" // "raise" or "execute", until that ends
	for i := 0; i < len(ts); i++ {
		t, before, here := ts[i], ts.at(i-1), &levels[len(levels)-1]
		wantsTable := here.wantsTable
		here.wantsTable = false
		if t.is(";", "using", "loop") && statement == "execute" || t.is(";") {
			statement = ""
		}
		switch {
		case statement == "raise": // a message is no part of a result
		case statement == "execute" && t.content() != "":
			m.add(scanBody(t.content()))
		case t.is("("):
			levels = append(levels, level{inFrom: wantsTable, wantsTable: wantsTable, ownFrom: before.is("extract", "substring", "trim", "overlay")})
		case t.is(")") && len(levels) > 1:
			levels = levels[:len(levels)-1]
		case before.is(".", "as"): // a column or its label, which can be any keyword
		case t.is("raise", "execute") && (i == 0 || before.is(";", "begin", "then", "else", "loop", "query", "in", "for")):
			statement = t.text
			m.executes = m.executes || statement == "execute"
		case t.is(","):
			here.wantsTable = here.inFrom
		case t.is("only", "lateral"):
			here.wantsTable = wantsTable
		case t.is("from") && !here.ownFrom && (!before.is("distinct") || !ts.at(i-2).is("is", "not")), t.is("join"):
			here.inFrom, here.wantsTable = true, true
			m.writes = m.writes || before.is("delete")
		case t.is("into") && before.is("insert", "merge"), t.is("update") && !before.is("for", "do", "key"):
			here.wantsTable, m.writes = true, true
		case t.is("table"):
			here.wantsTable = true
		case t.is(endsFrom...):
			here.inFrom = false
		case t.is("current_user", "current_role", "user"):
			m.readsRole = true
		case t.is(clockWords...):
			m.readsClock = true
		case t.is("as", "using", "on", "in", "and", "or", "not"): // no function, though a parenthesis may follow
		case t.isName() && ts.definesQuery(i):
			queries = append(queries, t.text)
		case t.isName():
			var name qualifiedName
			name, i = ts.name(i)
			if ts.at(i+1).is("(") && (!wantsTable || !before.is("into")) {
				arguments, _ := ts.list(i + 1)
				m.calls = append(m.calls, call{name, arguments})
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
	m.readsRole, m.readsClock, m.writes = m.readsRole || other.readsRole, m.readsClock || other.readsClock, m.writes || other.writes
}

// operatorsIn returns, for each operator of the user's that a body has, the functions that it can stand for.
func (c *catalog) operatorsIn(body string) (overloads [][]uint32) {
	if len(c.operators) == 0 {
		return nil
	}
	var signs strings.Builder
	for _, t := range tokenize(body) {
		if t.isName() || len(t.text) > 1 {
			t.text = " "
		}
		signs.WriteString(t.text)
	}
	for _, name := range slices.Sorted(maps.Keys(c.operators)) {
		if strings.Contains(signs.String(), name) {
			overloads = append(overloads, c.operators[name])
		}
	}
	return overloads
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
	return d
}
