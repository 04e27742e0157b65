package sdl

import (
	"errors"
	"regexp"
	"slices"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/document"
)

var unknownRoot = regexp.MustCompile(`^Cannot query field "\w+" on type "(Query|Mutation)"|^Schema does not support operation type "mutation"`)

// checkTrusted reports each trusted document that the schema would refuse.
func (g *generator) checkTrusted() {
	if g.Policy.Requests.Trusted == nil {
		return
	}
	schema, err := gqlparser.LoadSchema(&ast.Source{Input: g.SDL})
	if err != nil {
		return // verify has reported this
	}
	delete(schema.Directives, "defer") // gqlparser declares it, but the runtime does not implement it
	for _, d := range g.Policy.Requests.Trusted {
		found := g.validateDocument(schema, d.Text)
		severity, fix := diag.Error, "fix the document, or remove it if no client sends it any more"
		// An unknown root field may belong to a Go resolver, whose fields and types the compiler cannot see. It is only a
		// warning, and the document's other errors are dropped because they may follow from it.
		if i := slices.IndexFunc(found, func(e *gqlerror.Error) bool { return unknownRoot.MatchString(e.Message) }); i >= 0 {
			found, severity, fix = found[i:i+1], diag.Warning, "unless a Go resolver provides that field, "+fix
		}
		for _, problem := range found {
			pos := diag.Pos{File: d.File, Line: 1, Column: 1}
			if l := problem.Locations; l != nil && l[0].Line <= d.Lines {
				pos.Line, pos.Column = l[0].Line, l[0].Column
			}
			g.Findings.Add(severity, pos, diag.BadDocument, "the trusted document %q is not valid: %s", d.ID, problem.Message).
				Fix("%s", fix)
		}
	}
}

func (g *generator) validateDocument(schema *ast.Schema, text string) []*gqlerror.Error {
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
	return document.Validate(schema, doc, g.Policy.HasuraNames)
}
