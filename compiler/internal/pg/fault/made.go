package fault

import (
	"fmt"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// This file finds what functions change as they run, so that the catalog does not show what their statements will see.

// madeAtRunTime has the names in some CREATE and ALTER statements.
type madeAtRunTime struct {
	objects, columns  map[string]bool
	tables, temporary map[string]bool // the tables and views that are created, and those of them that are temporary
}

func newMade(statements []sqlscript.Tokens) madeAtRunTime {
	m := madeAtRunTime{map[string]bool{}, map[string]bool{}, map[string]bool{}, map[string]bool{}}
	for _, ddl := range statements {
		m.add(ddl)
	}
	return m
}

// A group is the entries that can see the same objects.
type group struct {
	made    madeAtRunTime
	entries []*Entry
}

// groupByMade groups entries. Any of them can see what some function makes for good, but a temporary object counts only for those
// that reach the function which makes it. Most reach none, and so are in one group.
func groupByMade(graph *reach.Graph, entries []*Entry) (groups []*group) {
	var all, lasting []sqlscript.Tokens
	for _, run := range graph.Runs {
		all = append(all, ddlOf(run)...)
	}
	anywhere, temporary := newMade(all), map[*reach.Run][]sqlscript.Tokens{}
	for _, run := range graph.Runs {
		for _, ddl := range ddlOf(run) {
			if anywhere.onlyTemporary(ddl) {
				temporary[run] = append(temporary[run], ddl)
			} else {
				lasting = append(lasting, ddl)
			}
		}
	}
	byKey := map[string]*group{}
	for _, entry := range entries {
		var own []sqlscript.Tokens
		for _, run := range entry.Run.Reached() {
			own = append(own, temporary[run]...)
		}
		key := fmt.Sprint(own)
		if byKey[key] == nil {
			byKey[key] = &group{made: newMade(slices.Concat(lasting, own))}
			groups = append(groups, byKey[key])
		}
		byKey[key].entries = append(byKey[key].entries, entry)
	}
	return groups
}

// ddlOf returns the parts of a function's statements that name what they create or alter.
func ddlOf(run *reach.Run) (statements []sqlscript.Tokens) {
	if built := builtDDL(run); built != nil {
		statements = append(statements, built)
	}
	for _, sql := range run.Runs().SQL {
		if reach.IsQuery(sql) {
			continue
		}
		tokens := sqlscript.Tokenize(sql.Text)
		// What follows the name of a new object refers to others, which must exist.
		end := slices.IndexFunc(tokens, func(t sqlscript.Token) bool { return t.Is("(", "as") })
		if tokens.Is(0, "create") && end >= 0 {
			tokens = tokens[:end]
		}
		if tokens.Is(0, "create", "alter", "select") {
			statements = append(statements, tokens)
		}
	}
	return statements
}

// onlyTemporary reports whether all that some tokens create is temporary, or they are one statement about a temporary table.
func (m madeAtRunTime) onlyTemporary(ddl sqlscript.Tokens) bool {
	creates, temporaries, names := 0, 0, false
	for i, token := range ddl {
		switch {
		case token.Is("create"):
			creates++
		case token.Is("temp", "temporary") && ddl.Is(i+1, "table", "view", "sequence"), token.Is("pg_temp") && ddl.Is(i-1, "table", "exists"):
			temporaries++
		case m.temporary[token.Text]:
			names = names || ddl.Is(i-1, "on") || ddl.Match(i-2, "alter", "table")
		}
	}
	return temporaries > 0 && temporaries >= creates || names && creates <= 1
}

func (m madeAtRunTime) add(ddl sqlscript.Tokens) {
	alters := slices.ContainsFunc(ddl, func(t sqlscript.Token) bool { return t.Is("alter") })
	for i, token := range ddl {
		m.objects[token.Text] = true
		m.columns[token.Text] = m.columns[token.Text] || alters && ddl.Is(i-1, "add", "column", "exists", "to")
		if !token.Is("table", "view") || !ddl.Is(i-1, "create", "temp", "temporary", "unlogged", "materialized", "replace") {
			continue
		}
		start := i + 1
		if ddl.Match(start, "if", "not", "exists") {
			start += 3
		}
		if parts, _ := ddl.DottedName(start); parts != nil {
			name := parts[len(parts)-1]
			m.tables[name] = true
			m.temporary[name] = m.temporary[name] || ddl.Is(i-1, "temp", "temporary") || parts[0] == "pg_temp"
		}
	}
}

// builtDDL returns the tokens in a function's strings, if it runs SQL that it computes and those strings have CREATE or ALTER.
func builtDDL(run *reach.Run) (tokens sqlscript.Tokens) {
	if run.Runs().Built == nil {
		return nil
	}
	for _, token := range sqlscript.Tokenize(run.Source) {
		if token.Kind == sqlscript.String {
			tokens = append(tokens, sqlscript.Tokenize(token.Text)...)
		}
	}
	if !slices.ContainsFunc(tokens, func(t sqlscript.Token) bool { return t.Is("create", "alter") }) {
		return nil
	}
	return tokens
}

// shadows reports whether a temporary table may stand for one of some names.
func (m madeAtRunTime) shadows(tables []*ast.RangeVar) bool {
	return slices.ContainsFunc(tables, func(t *ast.RangeVar) bool { return t.Schemaname == "" && m.temporary[t.Relname] })
}

// explains reports whether a function makes the object that PostgreSQL did not find. text starts with the object's name.
func (m madeAtRunTime) explains(state, text string) bool {
	tokens := sqlscript.Tokenize(text)
	if tokens.At(0).Kind == sqlscript.String { // as in nextval('counter')
		tokens = sqlscript.Tokenize(tokens[0].Text)
	}
	name, _ := tokens.DottedName(0)
	switch {
	case name == nil:
		return false
	case state == pgerrcode.UndefinedColumn:
		return m.columns[name[len(name)-1]]
	}
	return m.objects[name[len(name)-1]] || name[0] == "pg_temp"
}

// effects is what a function may change for the rest of a call.
type effects struct {
	makesTables bool // under names that it computes
	setsPath    bool
	setsRole    bool
}

func (e effects) or(other effects) effects {
	return effects{e.makesTables || other.makesTables, e.setsPath || other.setsPath, e.setsRole || other.setsRole}
}

func effectsOf(run *reach.Run) effects {
	e := effects{makesTables: builtDDL(run) != nil}
	for _, sql := range run.Runs().SQL {
		for _, use := range sql.Settings() {
			if use.Duration != body.NotSet {
				e = e.or(effects{setsPath: use.Name.Text == "search_path", setsRole: use.Name.Text == "role"})
			}
		}
	}
	return e
}
