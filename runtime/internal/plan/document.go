package plan

import (
	"cmp"
	"errors"
	"regexp"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/lexer"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/values/document"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// loadOperation parses a document, checks its size, validates it, and returns the named operation. The size is checked
// first because validation is the expensive step.
func loadOperation(s *schema.Schema, text, name string) (*ast.OperationDefinition, measurement, []*request.Error) {
	refuse := func(errs ...*request.Error) (*ast.OperationDefinition, measurement, []*request.Error) {
		return nil, measurement{}, errs
	}

	doc, err := parse(text, maxTokens(s.Policy.Limits))
	if err != nil {
		if s.SecretArguments != nil {
			err.Message = tokenText.ReplaceAllString(err.Message, "$1")
		}
		return refuse(err)
	}
	measurements, err := measure(doc, &s.Policy)
	if err != nil {
		return refuse(err)
	}
	var errs []*request.Error
	for _, found := range document.Validate(s.GraphQL, doc, s.Policy.HasuraNames) {
		errs = append(errs, hideSuggestion(s, toRequestError(request.CodeValidationFailed, found)))
	}
	if errs != nil {
		return refuse(errs...)
	}

	var op *ast.OperationDefinition
	switch {
	case name != "":
		op = doc.Operations.ForName(name)
		if op == nil {
			return refuse(request.Errorf(request.CodeBadRequest, "the document has no operation named %s", input.Quote(name)))
		}
	case len(doc.Operations) == 0:
		return refuse(request.Errorf(request.CodeBadRequest, "the document has no operation"))
	case len(doc.Operations) > 1:
		return refuse(request.Errorf(request.CodeBadRequest, "the document has several operations; choose one with operationName"))
	default:
		op = doc.Operations[0]
	}
	return op, measurements[op], nil
}

// tokenText matches the text of an unexpected token. In a document that does not parse, any value could be a secret.
var tokenText = regexp.MustCompile(`(?s)\b(String|BlockString|Int|Float|Name) ".*`)

var suggestion = regexp.MustCompile(`(?s)( Did|; did) you mean .*`)

// hideSuggestion removes "did you mean" from an error if introspection is off. Otherwise a client could discover the
// schema by guessing names.
func hideSuggestion(s *schema.Schema, err *request.Error) *request.Error {
	if s.Policy.Requests.NoIntrospection {
		err.Message = suggestion.ReplaceAllString(err.Message, "")
	}
	return err
}

func parse(text string, maxTokens int) (*ast.QueryDocument, *request.Error) {
	source, refusal := normalize(text)
	if refusal != nil {
		return nil, refusal
	}
	doc, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: source}, maxTokens)
	switch {
	case err != nil && strings.Contains(err.Error(), "exceeded token limit"):
		return nil, request.Errorf(request.CodeLimitExceeded, "the document has more than %d tokens; send large values as variables", maxTokens)
	case err != nil:
		return nil, toRequestError(request.CodeParseFailed, lexerError(err, source))
	}
	for _, f := range doc.Fragments {
		if len(f.VariableDefinition) > 0 { // gqlparser parses this draft feature, but we do not implement it
			return nil, request.Errorf(request.CodeParseFailed, "A fragment cannot define variables").At(f.Position)
		}
	}
	return doc, nil
}

// lexerError returns the lexer's more specific error if the parser says only that a token is invalid. Otherwise it returns
// err.
func lexerError(err error, source string) error {
	if !strings.Contains(err.Error(), "<Invalid>") {
		return err
	}
	l := lexer.New(&ast.Source{Input: source})
	for {
		token, lexErr := l.ReadToken()
		if lexErr != nil || token.Kind == lexer.EOF {
			return cmp.Or(lexErr, err)
		}
	}
}

func toRequestError(code string, err error) *request.Error {
	from, ok := errors.AsType[*gqlerror.Error](err)
	if !ok {
		return request.Errorf(code, "%v", err)
	}
	out := request.Errorf(code, "%.1000s", from.Message)
	if strings.HasSuffix(out.Message, `operation type "subscription"`) {
		out.Message += "; it needs [subscriptions] enabled = true"
	}
	for _, l := range from.Locations {
		out.Locations = append(out.Locations, request.Location{Line: l.Line, Column: l.Column})
	}
	return out
}
