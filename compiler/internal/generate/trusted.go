package generate

import (
	"errors"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/document"
)

// checkTrusted reports each trusted document that the schema would refuse.
func (g *generator) checkTrusted() {
	if g.Policy.Requests.Trusted == nil {
		return
	}
	schema, err := gqlparser.LoadSchema(&ast.Source{Input: g.SDL})
	if err != nil {
		return // verify's finding
	}
	delete(schema.Directives, "defer") // which gqlparser declares, and the runtime lacks
	for _, d := range g.Policy.Requests.Trusted {
		for _, problem := range problems(schema, d.Text) {
			pos := diag.Pos{File: d.File, Line: 1, Column: 1}
			if l := problem.Locations; l != nil && l[0].Line <= d.Lines {
				pos.Line, pos.Column = l[0].Line, l[0].Column
			}
			g.Findings.Error(pos, diag.BadDocument, "the trusted document %q is not valid: %s", d.ID, problem.Message).
				Fix("mend the document, or remove it if no client sends it any more")
		}
	}
}

func problems(schema *ast.Schema, text string) []*gqlerror.Error {
	doc, err := parser.ParseQuery(&ast.Source{Input: text})
	if syntax, ok := errors.AsType[*gqlerror.Error](err); ok {
		return []*gqlerror.Error{syntax}
	}
	switch {
	case err != nil:
		return []*gqlerror.Error{{Message: err.Error()}}
	case doc.Operations == nil:
		return []*gqlerror.Error{{Message: "it has no operation"}}
	}
	return document.Validate(schema, doc)
}
