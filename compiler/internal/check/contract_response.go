package check

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file warns of a response that is never built or never returned, and of misspelled fields in one.

// checkStatusIsSet warns of each statement that returns NULL, or a response whose status is NULL. That is no error, because such
// a RETURN may be there only to end a path that no call takes.
func (c *checker) checkStatusIsSet(op *artifact.Operation) {
	if slices.ContainsFunc(c.rootRun(op).Reached()[1:], endsInException) {
		return // a call of that function may come before the RETURN, or be its value
	}
	returns := c.evaluated(op).Returns
	for _, r := range returns {
		// A statement in a loop is listed once for each pass.
		if !slices.ContainsFunc(returns, func(other shape.Return) bool { return other.Place == r.Place && mayHaveStatus(other.Value) }) {
			c.warnInBody(lineOf(op, r.Place), diag.NoStatus, "what is returned here has no status, so the mutation would be rolled back with INTERNAL_ERROR").
				Fix("return mutation_success(…) or mutation_failure(…), or set the response's status")
		}
	}
}

func mayHaveStatus(response *shape.Shape) bool {
	if response == nil {
		return true
	}
	status := response.Keys["status"]
	return response.Kinds != 0 && (status == nil || status.Kinds != 0)
}

// endsInException reports whether the last statement of a function, other than a trigger's, raises an exception.
func endsInException(run *reach.Run) bool {
	fn := run.Function
	if fn.Err != nil || len(fn.Block.Body) == 0 || fn.Catalog.Returns.Builtin() == "trigger" {
		return false
	}
	raise, ok := fn.Block.Body[len(fn.Block.Body)-1].(*body.Raise)
	return ok && raise.Level == "exception"
}

// responseBuilders are the helpers that do nothing but return a response.
var responseBuilders = []string{"mutation_success", "mutation_noop", "mutation_failure", "mutation_typed_error"}

// checkResponsesAreUsed warns of each PERFORM that builds a response, which it then discards.
func (c *checker) checkResponsesAreUsed(op *artifact.Operation) {
	for _, run := range c.rootRun(op).Reached() {
		fn := run.Function
		if fn.Err != nil {
			continue
		}
		for statement := range fn.Statements() {
			exec, ok := statement.(*body.Exec)
			if !ok || !exec.Perform {
				continue
			}
			name := body.NameOf(exec.Static.Expr().GetFuncCall().GetFuncname()).Name
			if slices.Contains(responseBuilders, name) {
				c.warnInBody(bodyLine{op, fn.Catalog, exec.Line}, diag.UnusedResponse, "PERFORM discards the response of %s, and the function goes on", name).
					Fix("write RETURN in place of PERFORM")
			}
		}
	}
}

// checkErrorPaths warns of a misspelled name in the field of a failure's errors. Any other name is allowed, since a client's form
// may have fields that the input does not.
func (c *checker) checkErrorPaths(at bodyLine, metadata *shape.Shape) {
	var known []string
	for _, entry := range elements(metadata.Key("errors")) {
		for _, field := range entry.Key("field").Each() {
			path, _ := field.Literal()
			for _, name := range strings.FieldsFunc(path, func(r rune) bool { return strings.ContainsRune(".[]", r) }) {
				if known == nil {
					known = c.inputNames(at.op.Args, map[string]bool{})
				}
				meant := names.Mistyped(names.Camel(name), known)
				if meant != "" && !slices.Contains(known, name) && !slices.Contains(known, names.Camel(name)) {
					c.warnInBody(at.where(field), diag.MisspelledField, "an error names the field %q, but %s has no argument or input field %s", path, at.op.Name, name).
						Fix("did you mean %s?", meant)
				}
			}
		}
	}
}

// inputNames returns the names of some fields, and of the fields of their inputs at any depth.
func (c *checker) inputNames(fields []*artifact.Field, seen map[string]bool) (all []string) {
	for _, f := range fields {
		all = append(all, f.Name)
		if t := c.index.Inputs[f.Type.Named()]; t != nil && !seen[t.Name] {
			seen[t.Name] = true
			all = append(all, c.inputNames(t.Fields, seen)...)
		}
	}
	return all
}

// checkUpdatedFields warns of a misspelled name in updated_fields. Any other name is allowed, since it may be that of a column
// which no field reads.
func (c *checker) checkUpdatedFields(at bodyLine, list *shape.Shape) {
	t := c.index.Types[at.op.Returns.Named()]
	if t == nil {
		return
	}
	var known []string
	for _, f := range t.Fields {
		known = append(append(known, f.Name), f.Keys...)
	}
	for _, r := range t.Relationships {
		known = append(known, r.Name)
	}
	for _, item := range elements(list) {
		name, _ := item.Literal()
		meant := names.Mistyped(name, known)
		if meant != "" && !slices.Contains(known, name) && !slices.Contains(known, names.Camel(name)) {
			c.warnInBody(at.where(item), diag.MisspelledField, "updated_fields has %q, which is no field of %s", name, t.Name).Fix("did you mean %s?", meant)
		}
	}
}

// elements returns the choices for the elements of an array, as far as they are known.
func elements(list *shape.Shape) (all []*shape.Shape) {
	for _, choice := range list.Each() {
		if choice != nil {
			all = append(all, choice.Elem.Each()...)
		}
	}
	return all
}
