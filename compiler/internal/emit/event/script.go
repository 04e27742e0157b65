package event

import (
	"embed"
	"encoding/json"
	"strings"
	"text/template"

	"github.com/riverqueue/river/rivermigrate"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/sqltemplate"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/serverrole"
)

// version is the format of the tables, and of the calls that the runtime makes.
const version = 1

//go:embed *.sql
var templates embed.FS

// Script is the SQL for all the events of a project. The zero Script has none.
type Script struct {
	Events   []*Plan
	Followed []*Followed // sorted by type, which is the order in which triggers take their locks
}

// SQL returns a part of the script of change capture: the "checks" that precede its steps, the steps that go "before" or "after" the
// triggers, or the statements that "replace" the functions together with theirs. With no events, they only stop recording those of an
// earlier script.
func (s Script) SQL(captureSchema, part string) (string, error) {
	schema := artifact.EventSchema(captureSchema)
	funcs := template.FuncMap{
		"schema":        func() string { return schema },
		"capture":       func() string { return captureSchema },
		"accessChanges": func() string { return serverrole.EventChangesSQL(schema) },
		"version":       func() int { return version },
		"jobKind":       func() string { return artifact.EventJobKind },
		"jobVersion":    func() int { return artifact.EventJobVersion },
		"trace":         func() string { return artifact.TraceSetting },
		"river":         func() ([]rivermigrate.Migration, error) { return riverMigrations(schema) },
		"json": func(value any) (string, error) {
			text, err := json.Marshal(value)
			return quote.Literal(string(text)), err
		},
		"array": func(items []string) string {
			literals := make([]string, len(items))
			for i, item := range items {
				literals[i] = quote.Literal(item)
			}
			return "ARRAY[" + strings.Join(literals, ", ") + "]::text[]"
		},
	}
	return sqltemplate.Render(templates, funcs, part, s)
}
