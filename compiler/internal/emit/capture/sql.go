package capture

import (
	"embed"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/template"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// mostEntities is how many entities one mutation notes. Past that, their sources are noted as a whole.
const mostEntities = 500

//go:embed *.sql
var templates embed.FS

// SQL returns the script that installs the plan in a schema, whose name must need no quotes. roles are those in [auth].
func (p *Plan) SQL(schema string, roles []string) (string, error) {
	t := template.New("capture.sql")
	render := func(name string, data any) (string, error) {
		var text strings.Builder
		err := t.ExecuteTemplate(&text, name, data)
		return text.String(), err
	}
	t.Funcs(template.FuncMap{
		"schema": func() string { return schema }, "most": func() int { return mostEntities },
		"roles":  func() []string { return roles },
		"render": render, "body": quote.Body, "literal": quote.Literal, "ident": quote.Identifier, "upper": strings.ToUpper,
		"feeds": func() bool { return p.Feed != nil }, "cascades": p.Cascades,
		"note":   func(target, ids string, isNew bool) string { return p.note(schema, target, ids, isNew) },
		"indent": func(text string) string { return strings.ReplaceAll(text, "\n  ", "\n    ") },
	})
	if _, err := t.ParseFS(templates, "*.sql"); err != nil {
		return "", err
	}
	return render(t.Name(), p)
}

// note returns the statement that adds ids to a trigger's log.
func (p *Plan) note(schema, target, ids string, isNew bool) string {
	if p.Feed == nil {
		return fmt.Sprintf("log := %s.note(log, %s, %s, %t)", schema, quote.Literal(target), ids, isNew)
	}
	return "log := pg_catalog.concat(log, " + item(target, ids, isNew) + ")"
}

// item returns an expression for an item of a feed's log, which is NULL for no ids. Repeats are left for the readers to drop.
func item(target, ids string, isNew bool) string {
	start := itemStart(target, isNew)
	switch {
	case ids == "NULL":
		return quote.Literal(start + "null]")
	case strings.HasPrefix(ids, "ARRAY["): // neither null nor empty
		return "pg_catalog.concat(" + quote.Literal(start) + ", pg_catalog.to_json(" + ids + "), ']')"
	}
	// A query, which a trigger runs only with its search_path pinned.
	return quote.Literal(start) + " || nullif(coalesce(to_json((" + ids + ")::text[])::text, 'null'), '[]') || ']'"
}

func itemStart(target string, isNew bool) string {
	name, _ := json.Marshal(target)
	return fmt.Sprintf(",[%s,%t,", name, isNew)
}

// FirstLog returns the log that a capture starts with.
func (p *Plan) FirstLog() string {
	log := "[0"
	for _, target := range p.Always {
		item, _ := json.Marshal([]any{target, nil, false})
		log += "\n," + string(item)
	}
	return log
}

// List returns what is selected of the source's row t.
func (s Source) List() string {
	list := make([]string, len(s.Columns))
	for i, name := range s.Columns {
		list[i] = "t." + quote.Identifier(name)
		if s.Casts[name] != "" {
			list[i] += "::" + s.Casts[name]
		}
	}
	return strings.Join(list, ", ")
}

// A Choice picks one of some sources by name: among Names if there are few, and otherwise from either half.
type Choice struct {
	*Plan
	Names     []string
	Low, High *Choice
}

// Choice returns the choice among all sources. PL/pgSQL tries the branches of a CASE one by one.
func (p *Plan) Choice() *Choice { return p.choice(slices.Sorted(maps.Keys(p.Sources))) }

func (p *Plan) choice(names []string) *Choice {
	c := &Choice{Plan: p, Names: names}
	if half := len(names) / 2; half > 4 {
		c.Low, c.High = p.choice(names[:half]), p.choice(names[half:])
	}
	return c
}
