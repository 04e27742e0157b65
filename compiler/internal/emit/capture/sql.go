package capture

import (
	"crypto/sha256"
	"embed"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/template"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/sqltemplate"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// maxEntities is how many ids one mutation logs. Beyond that, the log says that any entity of a target may have changed.
const maxEntities = 500

// maxStatements is how many statements of one transaction write their ids to the outbox. A later one logs that any entity of its
// table's targets may have changed, and is the last on that table to log anything.
const maxStatements = 1000

//go:embed *.sql
var templates embed.FS

// SQL returns the script that installs the plan in a schema, whose name must need no quotes. roles are those in [auth].
func (p *Plan) SQL(schema string, roles []string) (string, error) {
	funcs := template.FuncMap{
		"schema":         func() string { return schema },
		"roles":          func() []string { return roles },
		"most":           func() int { return maxEntities },
		"mostStatements": func() int { return maxStatements },
		"feeds":          func() bool { return p.Feed != nil },
		"cascades":       p.Cascades,
		"digest":         func(text string) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(text))) },
		"note":           func(target, ids string, isNew bool) string { return p.note(schema, target, ids, isNew) },
		"indent":         func(text string) string { return strings.ReplaceAll(text, "\n  ", "\n    ") },
	}
	return sqltemplate.Render(templates, funcs, "script", p)
}

// TriggerNames returns a JSON object with the name of each trigger's function, by table and event.
func (p *Plan) TriggerNames() string {
	names := map[string]map[string]string{}
	for _, table := range p.TriggeredTables() {
		names[table] = map[string]string{}
		for _, event := range inspect.CaptureEvents {
			names[table][event] = inspect.CaptureFunction(event, table)
		}
	}
	text, _ := json.Marshal(names) // maps of strings cannot fail
	return string(text)
}

// note returns the PL/pgSQL statement that appends a target's ids to a trigger's log. ids is an expression.
func (p *Plan) note(schema, target, ids string, isNew bool) string {
	if p.Feed == nil {
		return fmt.Sprintf("log := %s.note(log, %s, %s, %t)", schema, quote.Literal(target), ids, isNew)
	}
	return "log := pg_catalog.concat(log, " + item(target, ids, isNew) + ")"
}

// item returns an expression for one item of a feed's log: ,["target",isNew,ids]. It evaluates to NULL if there are no ids.
// Repeated ids are left in, for the feed's readers to drop.
func item(target, ids string, isNew bool) string {
	start := itemStart(target, isNew)
	switch {
	case ids == "NULL":
		return quote.Literal(start + "null]")
	case strings.HasPrefix(ids, "ARRAY["): // known to be neither null nor empty
		return "pg_catalog.concat(" + quote.Literal(start) + ", pg_catalog.to_json(" + ids + "), ']')"
	}
	// ids contains a query. A trigger runs those only under a fixed search_path, so these names need no schema.
	return quote.Literal(start) + " || nullif(coalesce(to_json((" + ids + ")::text[])::text, 'null'), '[]') || ']'"
}

func itemStart(target string, isNew bool) string {
	name, _ := json.Marshal(target)
	return fmt.Sprintf(",[%s,%t,", name, isNew)
}

// FirstLog returns the log that each mutation starts with, which already has an item for each untraceable target.
func (p *Plan) FirstLog() string {
	log := "[0"
	for _, target := range p.Always {
		item, _ := json.Marshal([]any{target, nil, false})
		log += "\n," + string(item)
	}
	return log
}

// List returns the select list that reads an entity from its source, which has the alias t.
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

// A Choice is a node of a binary search for a source by its name. A leaf compares with each of Names in turn. Any other node
// continues in Low or High.
type Choice struct {
	*Plan
	Names     []string
	Low, High *Choice
}

// Choice returns the search among all sources. A single CASE would be slow, because PL/pgSQL tries its branches one by one.
func (p *Plan) Choice() *Choice { return p.choice(slices.Sorted(maps.Keys(p.Sources))) }

func (p *Plan) choice(names []string) *Choice {
	c := &Choice{Plan: p, Names: names}
	half := len(names) / 2
	if half > 4 {
		c.Low, c.High = p.choice(names[:half]), p.choice(names[half:])
	}
	return c
}
