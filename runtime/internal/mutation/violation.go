package mutation

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file turns a violated constraint into field errors. The compiler has worked out which fields feed which constraint.

// fieldMessages has the message for each code, where the error has a field.
var fieldMessages = map[string]string{
	artifact.CodeUnique:    "is already in use",
	artifact.CodeExclusion: "overlaps another record",
	artifact.CodeCheck:     "is not allowed",
	artifact.CodeRequired:  "is required",
	artifact.CodeNotFound:  "refers to a record that does not exist",
	artifact.CodeInUse:     "refers to a record that is still in use",

	artifact.CodeInvalid:    "is malformed",
	artifact.CodeTooLong:    "is too long",
	artifact.CodeOutOfRange: "is out of range",
}

// foreignKeyMessages replace the message for the SQLSTATE, which is the same at both ends of a foreign key.
var foreignKeyMessages = map[string]string{
	artifact.CodeNotFound: "a related record does not exist",
	artifact.CodeInUse:    "the record is still in use",
}

// explainViolation gives a failure its field errors and its message, if a constraint caused it. f is the field that failed,
// or the first one if COMMIT did.
func (g *group) explainViolation(o *outcome, f *field) {
	v := postgres.ViolationOf(o.cause)
	if v == nil || o.class == status.Internal || errors.Is(o.cause, errReadingEntity) {
		return
	}
	v.Constraint = g.catalog.DeclaredConstraint(v.Constraint)
	var own string
	for _, m := range g.Schema.Declared.ConstraintMessages {
		if m.Violation == v.Violation {
			own = m.Message
		}
	}

	o.fieldErrors = g.blamedFields(v, o.cause, f)
	code := v.Code
	for i := range o.fieldErrors {
		e := &o.fieldErrors[i]
		code, e.Field, e.Message = e.Code, f.clientPath(e.Field), cmp.Or(own, e.Message)
	}
	message := cmp.Or(own, foreignKeyMessages[code], *o.message)
	o.message = &message
	if o.fieldErrors == nil {
		o.fieldErrors = []fieldError{{Code: v.Code, Message: message}}
	}
}

// clientPath returns a path in f's arguments as the client has written it.
func (f *field) clientPath(path string) string {
	if f.Operation.Relay {
		return artifact.RelayInput + "." + path
	}
	return path
}

// failedWith reports whether err comes from the call of f's own function.
func (f *field) failedWith(err error) bool { return f.callError != nil && errors.Is(err, f.callError) }

// refusedField reports whether PostgreSQL could not read a parameter of f's call. path is empty if that came from a claim.
func (g *group) refusedField(f *field, err error) (path string, refused bool) {
	p := sqlgen.RefusedParam(g.Schema, f.Operation, f.callArgs, err)
	if p == nil || f.Operation.Arg(p.Arg).Inject != "" {
		return "", p != nil
	}
	return strings.TrimSuffix(p.Arg+"."+p.Field, "."), true
}

// blamedFields returns an error for each part of f's input that is at fault in a violation.
func (g *group) blamedFields(v *postgres.Violation, err error, f *field) (errs []fieldError) {
	onlyWriter := len(g.fields) == 1 && g.Before == nil && g.After == nil && g.req.Tx == nil
	if f.hasResolver || !f.failedWith(err) && !onlyWriter {
		return nil
	}
	if path, refused := g.refusedField(f, err); refused {
		if path == "" {
			return nil
		}
		return []fieldError{{Field: path, Code: v.Code, Message: fieldMessages[v.Code]}}
	}

	wanted := artifact.Violation{Constraint: cmp.Or(v.Domain, v.Constraint), Code: v.Code}
	i := slices.IndexFunc(f.Operation.Blames, func(b artifact.Blame) bool { return b.Violation == wanted })
	if i < 0 || f.Operation.Blames[i].Deferrable && !onlyWriter {
		return nil
	}
	for _, blamed := range f.Operation.Blames[i].Fields {
		path, subject := locate(blamed, f.callArgs, v.Values)
		e := fieldError{Field: path, Code: cmp.Or(blamed.Code, v.Code)}
		e.Message = subject + fieldMessages[e.Code]
		if e.Field != "" && !slices.Contains(errs, e) {
			errs = append(errs, e)
		}
	}
	return errs
}

// A placedValue is a value in a mutation's arguments. It is nil if the field was left out.
type placedValue struct {
	path  string
	value any
}

// locate returns the path of the value that is at fault, or "" if the request has none that can be. If that value is in one
// of several elements of a list, and nothing shows which, locate returns the path of the list, and subject starts a message
// that says which part of an element it is. shown has the values that PostgreSQL's error shows.
func locate(blamed artifact.BlamedField, args input.Object, shown []string) (path, subject string) {
	suspects := slices.DeleteFunc(valuesAt(nil, "", args, strings.Split(blamed.Path, ".")), func(v placedValue) bool {
		return blamed.When == artifact.WhenGiven && v.value == nil || blamed.When == artifact.WhenNull && v.value != nil
	})
	if len(suspects) > 1 && blamed.At > 0 && blamed.At <= len(shown) && len(shown) == blamed.Of {
		matching := slices.DeleteFunc(slices.Clone(suspects), func(v placedValue) bool { return !isText(v.value, shown[blamed.At-1]) })
		if len(matching) == 1 {
			suspects = matching
		}
	}
	switch {
	case len(suspects) == 0:
		return "", ""
	case len(suspects) == 1 || blamed.When == artifact.WhenNull: // every null is at fault
		return suspects[0].path, ""
	}
	list, member, _ := strings.Cut(blamed.Path, "."+artifact.AnyElement)
	member = strings.TrimPrefix(strings.ReplaceAll(member, "."+artifact.AnyElement, ""), ".")
	if member == "" {
		return list, "has an element that "
	}
	return list, "has an element whose " + member + " "
}

// valuesAt appends the values that some steps lead to from v, which is at path.
func valuesAt(found []placedValue, path string, v any, steps []string) []placedValue {
	if len(steps) == 0 {
		return append(found, placedValue{strings.TrimPrefix(path, "."), v})
	}
	if steps[0] != artifact.AnyElement {
		object, _ := v.(input.Object)
		member, _ := object.Get(steps[0])
		return valuesAt(found, path+"."+steps[0], member, steps[1:])
	}
	items, _ := v.([]any)
	for i, item := range items {
		found = valuesAt(found, path+"."+strconv.Itoa(i), item, steps[1:])
	}
	return found
}

// isText reports whether v is a leaf value with the given text.
func isText(v any, text string) bool { return isLeaf(v) && input.Text(v) == text }

// isLeaf reports whether v is neither null, nor a list, nor an input object.
func isLeaf(v any) bool {
	switch v.(type) {
	case nil, []any, input.Object:
		return false
	}
	return true
}
