package capture

import (
	"crypto/sha256"
	_ "embed" // for go:embed
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/template"

	"github.com/fraiseql-go/fraiseql/compiler/internal/trace"
	"github.com/fraiseql-go/fraiseql/internal/quote"
)

// mostEntities is how many entities one mutation notes. Past that, their sources are noted as a whole.
const mostEntities = 500

// eventCount is how many triggers a table gets.
const eventCount = 4

//go:embed capture.sql
var script string

//go:embed feed.sql
var feedScript string

// SQL returns the script that installs the plan in a schema, whose name must need no quotes.
func (p *Plan) SQL(schema string) (string, error) {
	t := template.New("capture.sql")
	render := func(name string, data any) (string, error) {
		var text strings.Builder
		err := t.ExecuteTemplate(&text, name, data)
		return text.String(), err
	}
	t.Funcs(template.FuncMap{
		"schema": func() string { return schema }, "most": func() int { return mostEntities },
		"render": render, "body": quote.Body, "literal": quote.Literal, "ident": quote.Identifier,
		"trigger": triggerFunction, "targets": targets, "looksUp": looksUp, "feeds": func() bool { return p.Feed != nil }, "published": p.published,
		"note":   func(target, ids string, isNew bool) string { return p.note(schema, target, ids, isNew) },
		"indent": func(text string) string { return strings.ReplaceAll(text, "\n  ", "\n    ") },
	})
	if _, err := t.Parse(script + feedScript); err != nil {
		return "", err
	}
	return render(t.Name(), p)
}

// note returns the statement that adds ids to a trigger's log. With a feed every write pays for that, so it is one expression,
// and repeats are left for the readers to drop.
func (p *Plan) note(schema, target, ids string, isNew bool) string {
	if p.Feed == nil {
		return fmt.Sprintf("log := %s.note(log, %s, %s, %t)", schema, quote.Literal(target), ids, isNew)
	}
	name, _ := json.Marshal(target)
	start := quote.Literal(fmt.Sprintf(",[%s,%t,", name, isNew))
	switch {
	case ids == "NULL":
		return "log := concat(log, " + start + ", 'null]')"
	case strings.HasPrefix(ids, "ARRAY["): // neither null nor empty
		return "log := concat(log, " + start + ", to_json(" + ids + "), ']')"
	}
	return "log := concat(log, " + start + " || nullif(coalesce(to_json((" + ids + ")::text[])::text, 'null'), '[]') || ']')"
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
		if list[i] = "t." + quote.Identifier(name); s.Casts[name] != "" {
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

// triggerFunction names a table's function after it, as far as a name has room.
func triggerFunction(table string) string {
	const longestName = 63
	if len(table) > longestName {
		return fmt.Sprintf("%s~%.8x", strings.ToValidUTF8(table[:40], ""), sha256.Sum256([]byte(table)))
	}
	return table
}

func targets(reads []Read) (names []string) {
	for _, r := range reads {
		names = union(names, []string{r.Target})
	}
	return names
}

func looksUp(reads []Read) bool {
	return slices.ContainsFunc(reads, func(r Read) bool { return r.Lookups != nil })
}

// published returns a table's reads and, for a feed, one more beside each that looks rows up. A lookup misses a row that
// another transaction has yet to commit, so for a cache its ids are not all that may have changed. That read's target has
// a ~ in front.
func (p *Plan) published(reads []Read) []Read {
	all := slices.Clone(reads)
	for _, r := range reads {
		if p.Feed != nil && r.Lookups != nil {
			all = append(all, Read{"~" + r.Target, trace.Read{Columns: r.Columns}})
		}
	}
	return all
}
