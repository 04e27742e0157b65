// Package sqltemplate runs the templates from which the generators write SQL.
package sqltemplate

import (
	"io/fs"
	"strings"
	"text/template"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// Render runs the template of a name, from the .sql files among files. Besides funcs, a template can call body, literal and ident,
// which quote, and render, which is like the action "template" but has a result that can be piped.
//
// It can also write a step of the script of change capture: once and repeatedly take a query for tasks, and step takes the statements
// of a single task. steps.sql in package capture defines those.
func Render(files fs.FS, funcs template.FuncMap, name string, data any) (string, error) {
	t := template.New("")
	render := func(name string, data any) (string, error) {
		var text strings.Builder
		err := t.ExecuteTemplate(&text, name, data)
		return text.String(), err
	}
	t.Funcs(template.FuncMap{"render": render, "body": quote.Body, "literal": quote.Literal, "ident": quote.Identifier,
		"step": step, "once": once, "repeatedly": repeatedly}).Funcs(funcs)
	if _, err := t.ParseFS(files, "*.sql"); err != nil {
		return "", err
	}
	return render(name, data)
}

func step(statements string) string { return once("SELECT NULL, NULL, " + quote.Body(statements)) }

func once(query string) string { return "['once', " + quote.Body(query) + "]" }

func repeatedly(query string) string { return "['repeatedly', " + quote.Body(query) + "]" }
