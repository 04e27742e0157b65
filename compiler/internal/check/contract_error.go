package check

import (
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// checkTypedErrors compares the responses of each mutation with the typed errors that it lists. It leaves out the form of
// mutation_response that has no status, because the detail of such a response is not known.
func (c *checker) checkTypedErrors() {
	byStatus := map[string]*artifact.Type{}
	for _, t := range c.ErrorTypes() {
		byStatus[c.canonical(t.Status)] = t
	}
	if len(byStatus) == 0 {
		return
	}
	for _, op := range c.Mutations {
		if !op.HasPayload() || op.Call.Result != artifact.StatusResponse {
			continue
		}
		responses, complete := c.responses(op)
		mistyped := map[*artifact.Type]bool{}
		for _, r := range responses {
			if t := c.meantError(op, r); t != nil && byStatus[c.canonical(r.Status)] == nil {
				mistyped[t] = true
				c.warnInBody(lineOf(op, r.Place), diag.MistypedError, "the status %q is not that of %s, so clients get a MutationError", strings.TrimPrefix(r.Status, "failed:"), t.Name).
					Fix("did you mean %q?", t.Status)
			}
			if r.Status == "" || r.Partial || r.Doubtful {
				continue
			}
			listed, text := status.FindError(c.index, op.Errors, r.Status, c.Policy.Statuses), c.canonical(r.Status)
			switch {
			case listed != nil:
				c.checkErrorFields(lineOf(op, r.Place), listed, r, responses)
			case byStatus[text] != nil && strings.Contains(text, ":"): // a class alone is too common to stand for one error
				c.warnInBody(lineOf(op, r.Place), diag.UnlistedError, "the status %q is that of %s, which %s does not list, so clients get a MutationError", text, byStatus[text].Name, op.Name).
					Fix("add %s to the option errors of %s", byStatus[text].Name, op.Name)
			}
		}
		if complete {
			c.checkErrorsAreReturned(op, responses, mistyped)
		}
	}
}

// meantError returns the error of op that a response is almost certainly meant to be, if its status is that of none. Such a
// status has the error's name, or has its detail with a wrong letter or without its class.
func (c *checker) meantError(op *artifact.Operation, r shape.Response) *artifact.Type {
	if r.Partial || !status.IsFailure(r.Status, c.Policy.Statuses) || status.FindError(c.index, op.Errors, r.Status, c.Policy.Statuses) != nil {
		return nil
	}
	class, detail, _ := strings.Cut(c.canonical(r.Status), ":")
	resembles := func(text string) bool { return detail == text || names.Mistyped(detail, []string{text}) != "" }
	for _, name := range op.Errors {
		t := c.index.Types[name]
		ownClass, ownDetail, _ := strings.Cut(c.canonical(t.Status), ":")
		if detail != "" && (resembles(t.Name) || resembles(ownDetail) && (class == ownClass || class == status.Failed.Word)) {
			return t
		}
	}
	return nil
}

func (c *checker) canonical(text string) string { return status.Canonical(text, c.Policy.Statuses) }

// checkErrorFields checks the metadata of r, which is one of all the responses of a function, against the fields of the error t.
func (c *checker) checkErrorFields(line bodyLine, t *artifact.Type, r shape.Response, all []shape.Response) {
	at := newBuilt(line, "metadata", fails, fails)
	// If a response can have one of several statuses, it is not known which choice of its metadata goes with which.
	isShared := slices.ContainsFunc(all, func(other shape.Response) bool { return other.Metadata == r.Metadata && other.Status != r.Status })
	switch {
	case r.Metadata == nil:
	case r.Metadata.Kinds&shape.Object == 0:
		c.reportLacking(at, t, t.Required(), nil)
	case isShared:
		c.reportLacking(at, t, slices.DeleteFunc(t.Required(), func(f *artifact.Field) bool {
			_, _, found := lookup(r.Metadata, f.Keys)
			return found != absent
		}), nil)
	default:
		c.checkBuilt(at, artifact.TypeRef(t.Name), r.Metadata)
	}
}

// checkErrorsAreReturned warns of each error of op that neither its function's responses nor an exception can give. That is no
// error, because a hook still can. It leaves out those that are mistyped, which have a warning already.
func (c *checker) checkErrorsAreReturned(op *artifact.Operation, responses []shape.Response, mistyped map[*artifact.Type]bool) {
	possible := slices.Collect(maps.Values(c.Policy.SQLStates))
	for _, r := range responses {
		possible = append(possible, c.canonical(r.Status))
	}
	slices.Sort(possible)
	for _, name := range op.Errors {
		t := c.index.Types[name]
		if mistyped[t] || slices.Contains(possible, c.canonical(t.Status)) {
			continue
		}
		f := c.Warn(&op.Errors, diag.UnusedError, "%s lists %s, but %s never returns its status %q", op.Name, name, c.catalog.Short(&c.functions[op].Object), t.Status).
			About(op, t).Fix("return that status with mutation_typed_error, or remove the error from errors; if a hook returns it, accept this warning")
		if slip := names.Misspelled(c.canonical(t.Status), possible); slip != "" {
			f.Fix("did you mean it where the function has %q? Otherwise %s", slip, f.Mend)
		}
	}
}
