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
		return // verify's finding
	}
	delete(schema.Directives, "defer") // which gqlparser declares, and the runtime lacks
	for _, d := range g.Policy.Requests.Trusted {
		found, severity, mend := problems(schema, d.Text), diag.Error, "mend the document, or remove it if no client sends it any more"
		// The compiler does not know the fields of Go resolvers, nor the types that come with them.
		if i := slices.IndexFunc(found, func(e *gqlerror.Error) bool { return unknownRoot.MatchString(e.Message) }); i >= 0 {
			found, severity, mend = found[i:i+1], diag.Warning, "unless that is a Go resolver's, "+mend
		}
		for _, problem := range found {
			pos := diag.Pos{File: d.File, Line: 1, Column: 1}
			if l := problem.Locations; l != nil && l[0].Line <= d.Lines {
				pos.Line, pos.Column = l[0].Line, l[0].Column
			}
			g.Findings.Add(severity, pos, diag.BadDocument, "the trusted document %q is not valid: %s", d.ID, problem.Message).
				Fix("%s", mend)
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
