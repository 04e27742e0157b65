// Package translate lets REST and gRPC run on GraphQL. A transport decodes a [Request]. [Translator.Document] returns the
// GraphQL document for it, which the runtime executes. [Translator.Response] then turns the result into a [Response].
package translate

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Request is one call of a query or a mutation, as a transport has decoded it.
type Request struct {
	*surface.Call
	Variables string // a JSON object of the arguments that were given
	// Fields are the paths to select in the result. The name * stands for the default fields. An object also gets its
	// default fields if no path goes inside it.
	Fields [][]string
}

// Decode is a transport's function that decodes a request, or refuses it.
type Decode func() (*Request, *request.Refusal)

// Translator translates the calls of one schema. It is safe for concurrent use.
type Translator struct {
	*surface.API
	defaults sync.Map // from defaultKey to the document of a request without Fields
}

type defaultKey struct {
	call *surface.Call
	role string
}

// Document returns the GraphQL document for a request. The document holds no argument's value, and lists fields in the
// schema's order, so similar requests share a cached plan.
func (t *Translator) Document(r *Request, role string) (string, *request.Refusal) {
	if t.Declared.Restricted == nil {
		role = "" // every role gets the same document, and without [auth] the number of roles has no bound
	}
	key := defaultKey{r.Call, role}
	if text, ok := t.defaults.Load(key); ok && r.Fields == nil {
		return text.(string), nil
	}
	w := &writer{API: t.API, call: r.Call, role: role}
	w.operation(newMask(r.Fields))
	if w.err != nil {
		return "", &request.Refusal{Status: http.StatusBadRequest, Err: w.err}
	}
	if r.Fields == nil {
		t.defaults.Store(key, w.String())
	}
	return w.String(), nil
}

// A mask is a set of paths in the form of a tree. The key "" marks the end of a path.
type mask map[string]mask

// wildcard selects an object's default fields.
const wildcard = "*"

func newMask(paths [][]string) mask {
	root := mask{}
	for _, path := range paths {
		m := root
		for _, name := range path {
			if m[name] == nil {
				m[name] = mask{}
			}
			m = m[name]
		}
		m[""] = nil
	}
	return root
}

func (m mask) has(name string) bool {
	_, ok := m[name]
	return ok
}

// wantsDefaults reports whether the mask asks for the default fields of its object.
func (m mask) wantsDefaults() bool { return len(m) == 0 || m.has("") || m.has(wildcard) }

// A writer writes the document for one call.
type writer struct {
	strings.Builder
	*surface.API
	call *surface.Call
	role string

	enclosing  []*ast.Definition // the types around the field that is being written
	depth      int               // of the field that holds the call's result
	selections int
	err        *request.Error
}

func (w *writer) write(parts ...string) {
	for _, part := range parts {
		w.WriteString(part)
	}
}

// fail records an error, unless there is one already.
func (w *writer) fail(code, format string, args ...any) {
	w.err = cmp.Or(w.err, request.Errorf(code, format, args...))
}

// operation writes the whole document. Each argument becomes a variable of the same name.
func (w *writer) operation(m mask) {
	c, op := w.call, cmp.Or(w.call.Operation, &artifact.Operation{})
	var variables, arguments []string
	for _, arg := range c.Args {
		t := *arg.Type
		t.NonNull = surface.Required(arg.Type, arg.DefaultValue) // if the variable is not sent, the argument's default applies
		variables = append(variables, "$"+arg.Name+":"+t.String())
		arguments = append(arguments, arg.Name+":$"+arg.Name)
	}
	if op.Relay {
		arguments = []string{artifact.RelayInput + ":{" + strings.Join(arguments, " ") + "}"}
	}
	kind := ast.Query
	if c.IsMutation() {
		kind = ast.Mutation
	}
	w.write(string(kind), " ", c.Name, parenthesized(variables), "{", c.Name, parenthesized(arguments))

	result := w.Def(c.Result)
	w.depth = 2
	switch {
	case op.HasPayload():
		w.write("{")
		w.failures()
		w.write("...on ", op.SuccessType(), "{status message changed entityId ")
		if w.Declared.Allows(w.role, result.Name) || !m.wantsDefaults() {
			w.write("entity")
			w.selection(result, m)
		}
		w.write(" updatedFields metadata}}")
	case op.Relay && op.Call.Form == artifact.Void:
		w.write("{__typename}")
	case op.Relay:
		w.write("{result")
		w.selection(result, m)
		w.write("}")
	default:
		w.depth = 1
		w.selection(result, m)
	}
	w.write("}")
}

func parenthesized(items []string) string {
	if items == nil {
		return ""
	}
	return "(" + strings.Join(items, " ") + ")"
}

// aliasPrefix starts every alias, which has the form __2_name. No field's own name can start with it.
const aliasPrefix = "__"

// selection writes the selection set of a type, if it has fields.
func (w *writer) selection(def *ast.Definition, m mask) {
	w.checkNames(def, m)
	if w.err != nil || def.IsLeafType() {
		return
	}
	w.write("{")
	if def.Kind != ast.Union {
		w.fields(def, m, nil, 0)
		w.write("}")
		return
	}
	// GraphQL rejects a selection in which two members have fields of the same name but different types. So a name that an
	// earlier member has used gets an alias.
	seen := map[string]bool{}
	w.write("__typename")
	for i, member := range w.GraphQL.PossibleTypes[def.Name] {
		// A member with a success field is selected even if the role may not read it, so that the request is refused. Otherwise
		// a replayed failure would look like a success.
		if w.Declared.Allows(w.role, member.Name) || w.SuccessField(w.call, member.Name) != nil {
			w.write(" ...on ", member.Name, "{")
			w.fields(member, m, seen, i)
			w.write("}")
		}
	}
	w.write("}")
}

// checkNames fails if the mask names a field that the type does not have, or that cannot be selected.
func (w *writer) checkNames(def *ast.Definition, m mask) {
	if len(m) == 0 {
		return
	}
	known := surface.Selectable(def)
	for _, member := range w.GraphQL.PossibleTypes[def.Name] {
		known = append(known, surface.Selectable(member)...)
	}
	for _, name := range slices.Sorted(maps.Keys(m)) {
		endsInWildcard := name == wildcard && len(m[name]) == 1 && m[name].has("")
		switch {
		case name == "" || known.ForName(name) != nil || endsInWildcard:
		case def.Fields.ForName(name) != nil:
			w.fail(request.CodeBadInput, "%s.%s needs arguments, which only GraphQL can give it", def.Name, name)
			return
		default:
			suggestion := Suggest(w.API, name, known, func(f *ast.FieldDefinition) string { return f.Name })
			w.fail(request.CodeBadInput, "%s has no field %s%s", def.Name, input.Quote(name), suggestion)
			return
		}
	}
}

// Suggest returns "; did you mean …?" for a misspelled name, or "". It suggests nothing when introspection is off, because a
// client could then discover the schema by guessing.
func Suggest[T any](api *surface.API, name string, items []T, nameOf func(T) string) string {
	if api.Declared.Policy.Requests.NoIntrospection || len(name) > 100 {
		return ""
	}
	return input.Suggest(name, items, nameOf)
}

// fields writes the selected fields of an object type. For the member of a union, seen has the names that earlier members
// have used, and member is its index. Otherwise seen is nil.
func (w *writer) fields(def *ast.Definition, m mask, seen map[string]bool, member int) {
	var successField string // which is always selected on the result itself
	if f := w.SuccessField(w.call, def.Name); f != nil && len(w.enclosing) == 0 {
		successField = f.Name
	}
	w.enclosing = append(w.enclosing, def)
	start, maxSelections := w.Len(), w.Declared.Policy.Limits.MaxSelections
	for _, f := range surface.Selectable(def) {
		selected := m.has(f.Name) || f.Name == successField || m.wantsDefaults() && w.isDefault(def, f)
		if !selected {
			continue
		}
		w.selections++
		if w.selections > maxSelections {
			w.fail(request.CodeLimitExceeded, "the selection has more than %d fields; name fewer", maxSelections)
			break
		}
		w.write(" ")
		if seen[f.Name] {
			w.write(aliasPrefix, strconv.Itoa(member), "_", f.Name, ":")
		} else if seen != nil {
			seen[f.Name] = true
		}
		w.write(f.Name)
		w.selection(w.Def(f.Type), m[f.Name])
	}
	if w.Len() == start {
		w.write("__typename") // a selection set must not be empty
	}
	w.enclosing = w.enclosing[:len(w.enclosing)-1]
}

// isDefault reports whether a field is selected without being named. The role must be allowed to read it, it must need no
// further reading, as a relationship does, and it must not lead to a type that encloses it.
func (w *writer) isDefault(def *ast.Definition, f *ast.FieldDefinition) bool {
	inner := w.Def(f.Type)
	switch {
	case !w.Declared.Allows(w.role, def.Name+"."+f.Name) || !w.Declared.Allows(w.role, inner.Name):
		return false
	case !inner.IsLeafType() && (slices.Contains(w.enclosing, inner) || w.depth+len(w.enclosing) >= w.Declared.Policy.Limits.MaxDepth):
		return false
	case w.Types[def.Name] != nil:
		return w.Types[def.Name].Field(f.Name) != nil
	}
	// A generated type gets all its fields, except for an aggregate, its totals and a connection. Each of those is recognized
	// by the first of the fields that it gets.
	for _, only := range [][]string{{"aggregate"}, {"count"}, {"pageInfo", "nodes"}} {
		if first := def.Fields.ForName(only[0]); first != nil && first.Type.NonNull {
			return slices.Contains(only, f.Name)
		}
	}
	return true
}
