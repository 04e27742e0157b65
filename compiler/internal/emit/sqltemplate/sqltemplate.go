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
func Render(files fs.FS, funcs template.FuncMap, name string, data any) (string, error) {
	t := template.New("")
	render := func(name string, data any) (string, error) {
		var text strings.Builder
		err := t.ExecuteTemplate(&text, name, data)
		return text.String(), err
	}
	t.Funcs(template.FuncMap{"render": render, "body": quote.Body, "literal": quote.Literal, "ident": quote.Identifier}).Funcs(funcs)
	if _, err := t.ParseFS(files, "*.sql"); err != nil {
		return "", err
	}
	return render(name, data)
}
