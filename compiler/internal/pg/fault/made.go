package fault

import (
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// This file finds what functions change as they run, so that the catalog does not show what their statements will see.

// madeAtRunTime has the names in the CREATE and ALTER statements of all functions.
type madeAtRunTime struct {
	objects, columns, temporary map[string]bool
}

func findMade(graph *reach.Graph) madeAtRunTime {
	m := madeAtRunTime{map[string]bool{}, map[string]bool{}, map[string]bool{}}
	for _, run := range graph.Runs {
		m.add(builtDDL(run))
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
				m.add(tokens)
			}
		}
	}
	return m
}

func (m madeAtRunTime) add(ddl sqlscript.Tokens) {
	alters := slices.ContainsFunc(ddl, func(t sqlscript.Token) bool { return t.Is("alter") })
	for i, token := range ddl {
		m.objects[token.Text] = true
		m.columns[token.Text] = m.columns[token.Text] || alters && ddl.Is(i-1, "add", "column", "exists", "to")
		if token.Is("table", "view") && ddl.Is(i-1, "temp", "temporary") {
			name := i + 1
			if ddl.Match(name, "if", "not", "exists") {
				name += 3
			}
			m.temporary[ddl.At(name).Text] = true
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
