package plan

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/lexer"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"
	"github.com/vektah/gqlparser/v2/validator/core"
	"github.com/vektah/gqlparser/v2/validator/rules"

	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

const (
	// Some rules of validation take quadratic time, so a document's tokens are bounded as well as its bytes.
	leastTokens         = 20_000
	tokensPerSelection  = 10
	maxValidationErrors = 20
)

// read parses a document, measures it, validates it and picks an operation. Measuring comes before validating, which is
// the costly part.
func read(s *schema.Schema, document, name string) (*ast.OperationDefinition, survey, []*gqlerr.Error) {
	refuse := func(errs ...*gqlerr.Error) (*ast.OperationDefinition, survey, []*gqlerr.Error) {
		return nil, survey{}, errs
	}

	doc, err := parse(document, max(leastTokens, tokensPerSelection*s.Policy.Limits.MaxSelections))
	if err == nil {
		err = measure(doc, s.Policy.Limits)
	}
	if err != nil {
		return refuse(err)
	}
	if errs := validate(s.GraphQL, doc); errs != nil {
		return refuse(errs...)
	}

	var op *ast.OperationDefinition
	switch {
	case name != "":
		if op = doc.Operations.ForName(name); op == nil {
			return refuse(gqlerr.New(gqlerr.BadRequest, "the document has no operation named %s", input.Quote(name)))
		}
	case len(doc.Operations) == 0:
		return refuse(gqlerr.New(gqlerr.BadRequest, "the document has no operation"))
	case len(doc.Operations) > 1:
		return refuse(gqlerr.New(gqlerr.BadRequest, "the document has several operations; choose one with operationName"))
	default:
		op = doc.Operations[0]
	}
	return op, surveyOf(op), nil
}

func parse(document string, maxTokens int) (*ast.QueryDocument, *gqlerr.Error) {
	source, bad := normalize(document)
	if bad != nil {
		return nil, bad
	}
	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: source}, maxTokens)
	switch {
	case err != nil && strings.Contains(err.Error(), "exceeded token limit"):
		return nil, gqlerr.New(gqlerr.LimitExceeded, "the document has more than %d tokens; send large values as variables", maxTokens)
	case err != nil:
		return nil, convert(gqlerr.ParseFailed, cause(err, source))
	}
	for _, f := range doc.Fragments {
		if len(f.VariableDefinition) > 0 { // a draft that gqlparser reads, and nothing here implements
			return nil, gqlerr.New(gqlerr.ParseFailed, "A fragment cannot define variables").At(f.Position)
		}
	}
	return doc, nil
}

// cause returns the lexer's own error where the parser says only that a token is invalid.
func cause(err error, source string) error {
	for l := lexer.New(&ast.Source{Input: source}); strings.Contains(err.Error(), "<Invalid>"); {
		if token, lexErr := l.ReadToken(); lexErr != nil || token.Kind == lexer.EOF {
			return cmp.Or(lexErr, err)
		}
	}
	return err
}

var validationRules = func() *rules.Rules {
	r := rules.NewDefaultRules()
	// gqlparser takes __typename for nullable, and then finds false conflicts with other String! fields.
	r.AddRule("TypenameIsNonNull", func(observe *core.Events, _ core.AddErrFunc) {
		observe.OnField(func(_ *core.Walker, f *ast.Field) {
			if f.Name == "__typename" {
				f.Definition.Type.NonNull = true
			}
		})
	})
	r.ReplaceRule(rules.ValuesOfCorrectTypeRule.Name, valuesOfCorrectType)
	return r
}()

// valuesOfCorrectType checks literals by coercing them. gqlparser's own rule refuses a long Decimal inside an object and
// lets any literal pass as a DateTime.
func valuesOfCorrectType(observe *core.Events, addError core.AddErrFunc) {
	check := func(w *core.Walker, name string, v *ast.Value) {
		if v == nil || v.ExpectedType == nil || v.Definition == nil || !v.Definition.IsInputType() {
			return // another rule's finding
		}
		c := input.Coercer{Types: w.Schema.Types, Static: true}
		if _, err := c.Value(v, v.ExpectedType); err != nil {
			addError(core.Message("%v", err.In(name)), core.At(v.Position))
		}
	}
	arguments := func(w *core.Walker, args ast.ArgumentList) {
		for _, arg := range args {
			check(w, arg.Name, arg.Value)
		}
	}
	observe.OnField(func(w *core.Walker, f *ast.Field) { arguments(w, f.Arguments) })
	observe.OnDirective(func(w *core.Walker, d *ast.Directive) { arguments(w, d.Arguments) })
	observe.OnOperation(func(w *core.Walker, op *ast.OperationDefinition) {
		for _, v := range op.VariableDefinitions {
			check(w, "$"+v.Variable, v.DefaultValue)
		}
	})
}

func validate(s *ast.Schema, doc *ast.QueryDocument) []*gqlerr.Error {
	var errs []*gqlerr.Error
	for _, found := range validator.ValidateWithRules(s, doc, validationRules) {
		err := convert(gqlerr.ValidationFailed, found)
		// A fragment is walked on its own and again where it is spread.
		repeats := func(e *gqlerr.Error) bool {
			return e.Message == err.Message && slices.Equal(e.Locations, err.Locations)
		}
		if !slices.ContainsFunc(errs, repeats) {
			errs = append(errs, err)
		}
		if len(errs) == maxValidationErrors {
			break
		}
	}
	return errs
}

func convert(code string, err error) *gqlerr.Error {
	from, ok := errors.AsType[*gqlerror.Error](err)
	if !ok {
		return gqlerr.New(code, "%v", err)
	}
	out := gqlerr.New(code, "%.1000s", from.Message)
	for _, l := range from.Locations {
		out.Locations = append(out.Locations, gqlerr.Location{Line: l.Line, Column: l.Column})
	}
	return out
}
