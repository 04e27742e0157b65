package check

import (
	"context"
	"maps"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// contracts holds what the checks of bodies against declarations share.
type contracts struct {
	calls   map[*artifact.Operation]*shape.Call
	queries []string       // the fields of Query, sorted
	inViews map[visit]bool // the comparisons that were made for a source, where any mistake is the view's
}

// checkContracts checks what each function's body returns, and the keys that it reads from its input, against the declarations.
func (c *checker) checkContracts(context.Context) error {
	c.contracts = contracts{calls: map[*artifact.Operation]*shape.Call{}, queries: c.queryNames(), inViews: map[visit]bool{}}
	for _, s := range c.sources {
		maps.Copy(c.contracts.inViews, s.visited)
		if !isReadAgain(s.typ, s.data) {
			c.contracts.inViews[visit{s.typ, s.data}] = true
		}
	}
	hasErrors := c.Findings.Count(diag.Error) > 0
	for _, op := range c.Operations() {
		switch {
		case hasErrors && (c.Findings.HasErrorAt(c.Pos(&op.Call)) || c.Findings.HasErrorAt(c.Pos(&op.Returns))): // the signature comes first
		case c.evaluated(op) == nil:
		case op.Responds():
			c.checkResponses(op)
			c.checkStatusIsSet(op)
			c.checkResponsesAreUsed(op)
		default:
			c.checkReturned(op)
		}
	}
	c.checkTypedErrors()
	c.checkInputKeys()
	return nil
}

// evaluated returns what op's function returns and reads, and works that out on first use. It returns nil if op has no function
// in PL/pgSQL or SQL. Call it from checkContracts, or later.
func (c *checker) evaluated(op *artifact.Operation) *shape.Call {
	if c.contracts.calls[op] == nil && c.rootRun(op) != nil {
		c.contracts.calls[op] = c.shapes.Call(c.functions[op], c.jsonInputs(op))
	}
	return c.contracts.calls[op]
}

// responses returns each mutation_response that op's function can return. complete is true if it can return no other status.
func (c *checker) responses(op *artifact.Operation) (responses []shape.Response, complete bool) {
	if c.evaluated(op) == nil {
		return nil, false
	}
	return c.evaluated(op).Responses()
}

func (c *checker) checkResponses(op *artifact.Operation) {
	responses, _ := c.responses(op)
	succeeds := func(r shape.Response) bool {
		return status.Classify(r.Status, c.Policy.Statuses).OK() && (!r.Partial || strings.Contains(r.Status, ":"))
	}
	// If one response can have several statuses and several entities, it is not known which go together.
	mayFail := map[*shape.Shape]bool{}
	for _, r := range responses {
		c.checkStatus(op, r)
		c.checkErrorPaths(lineOf(op, r.Returned), r.Metadata)
		c.checkUpdatedFields(lineOf(op, r.Returned), r.UpdatedFields)
		mayFail[r.Entity] = mayFail[r.Entity] || !succeeds(r)
	}
	for _, r := range responses {
		if !succeeds(r) || r.Doubtful {
			continue
		}
		at := lineOf(op, r.Returned)
		if !mayFail[r.Entity] || len(r.Entity.Each()) == 1 {
			c.checkEntity(at, r.Entity)
		}
		if op.Cascade {
			c.checkCascade(at, r.Cascade)
		}
	}
}

func lineOf(op *artifact.Operation, place shape.Place) bodyLine {
	return bodyLine{op, place.Function, place.Line}
}

// where returns the line at which a shape is written, or at if that is not known.
func (at bodyLine) where(sh *shape.Shape) bodyLine {
	if sh == nil || sh.Written == nil || sh.Written.Function == nil {
		return at
	}
	return lineOf(at.op, sh.Written.Place)
}

// certain returns the choices of a shape that are known, are not null, and are not doubtful.
func certain(sh *shape.Shape) (choices []*shape.Shape) {
	for _, choice := range sh.Each() {
		if choice != nil && !choice.Doubtful {
			choices = append(choices, choice)
		}
	}
	return choices
}

// likeliest narrows the candidates for a suggestion to the one that name is a misspelling of, if there is one.
func likeliest(name string, candidates []string) []string {
	if meant := names.Misspelled(name, candidates); meant != "" {
		return []string{meant}
	}
	return candidates
}

// reportInBody reports an error in a body if isError is set, and otherwise a warning.
func (c *checker) reportInBody(isError bool, at bodyLine, code diag.Code, format string, args ...any) *diag.Finding {
	if isError {
		return c.errorInBody(at, code, format, args...)
	}
	return c.warnInBody(at, code, format, args...)
}
