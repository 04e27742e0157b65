// Package translate makes a GraphQL document of a call, and one answer of its response, for REST and gRPC to share.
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
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// Request is a call as a transport has read it.
type Request struct {
	*surface.Call
	Variables string // a JSON object of the arguments that were given
	// Fields are paths into the result. * stands for the usual selection, which is also what an object gets that no path
	// leads into.
	Fields [][]string
}

// Decode reads a request, or refuses it.
type Decode func() (*Request, *request.Refusal)

// Translator is safe for concurrent use.
type Translator struct {
	*surface.API
	usual sync.Map // the documents of requests without Fields, by usualKey
}

type usualKey struct {
	call *surface.Call
	role string
}

// Document returns the text that answers a request. It holds no value, and has fields in the schema's order, so that like
// requests share a plan.
func (t *Translator) Document(r *Request, role string) (string, *request.Refusal) {
	if t.Declared.Restricted == nil {
		role = "" // without [auth] there can be any number of them
	}
	key := usualKey{r.Call, role}
	if text, ok := t.usual.Load(key); ok && r.Fields == nil {
		return text.(string), nil
	}
	w := &writer{API: t.API, call: r.Call, role: role}
	w.operation(newMask(r.Fields))
	if w.err != nil {
		return "", &request.Refusal{Status: http.StatusBadRequest, Err: w.err}
	}
	if r.Fields == nil {
		t.usual.Store(key, w.String())
	}
	return w.String(), nil
}

// A mask is paths as a tree.
type mask map[string]mask

const everything = "*"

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
		m[""] = nil // a path ends here
	}
	return root
}

func (m mask) has(name string) bool {
	_, ok := m[name]
	return ok
}

func (m mask) usual() bool { return len(m) == 0 || m.has("") || m.has(everything) }

type writer struct {
	strings.Builder
	*surface.API
	call *surface.Call
	role string

	above      []*ast.Definition // the types around the field being written
	depth      int               // of the result's own field
	selections int
	err        *request.Error
}

func (w *writer) write(parts ...string) {
	for _, part := range parts {
		w.WriteString(part)
	}
}

func (w *writer) fail(code, format string, args ...any) {
	w.err = cmp.Or(w.err, request.Errorf(code, format, args...))
}

func (w *writer) operation(m mask) {
	c, op := w.call, cmp.Or(w.call.Operation, &artifact.Operation{})
	var variables, arguments []string
	for _, arg := range c.Args {
		t := *arg.Type
		t.NonNull = surface.Required(arg.Type, arg.DefaultValue) // a variable that is not sent leaves the default
		variables, arguments = append(variables, "$"+arg.Name+":"+t.String()), append(arguments, arg.Name+":$"+arg.Name)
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
		w.write("{...on MutationError{status message code httpStatus errors{field code message}metadata}",
			"...on ", op.SuccessType(), "{status message changed entityId ")
		if w.Declared.Allows(w.role, result.Name) || !m.usual() {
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

// aliasMark starts an alias, as no field's name can. A number and _ come between it and the name.
const aliasMark = "__"

// selection writes the selection set of a type, if it has fields.
func (w *writer) selection(def *ast.Definition, m mask) {
	w.checkNames(def, m)
	if w.err != nil || def.IsLeafType() {
		return
	}
	w.write("{")
	if def.Kind != ast.Union {
		w.fields(def, m, func(string) string { return "" })
		w.write("}")
		return
	}
	// GraphQL would not let two members have fields of one name and different types.
	seen := map[string]bool{}
	w.write("__typename")
	for i, member := range w.GraphQL.PossibleTypes[def.Name] {
		// Without its verdict a rollback would pass for a success, so a role that may not read one is refused.
		if w.Declared.Allows(w.role, member.Name) || w.SuccessField(w.call, member.Name) != nil {
			w.write(" ...on ", member.Name, "{")
			w.fields(member, m, func(name string) (alias string) {
				if seen[name] {
					alias = aliasMark + strconv.Itoa(i) + "_" + name + ":"
				}
				seen[name] = true
				return alias
			})
			w.write("}")
		}
	}
	w.write("}")
}

// checkNames refuses a path that leads nowhere.
func (w *writer) checkNames(def *ast.Definition, m mask) {
	if len(m) == 0 {
		return
	}
	var known []string
	for _, member := range append([]*ast.Definition{def}, w.GraphQL.PossibleTypes[def.Name]...) {
		for _, f := range surface.Selectable(member) {
			known = append(known, f.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m)) {
		switch {
		case name == "" || slices.Contains(known, name) || name == everything && len(m[name]) == 1 && m[name].has(""):
		case def.Fields.ForName(name) != nil:
			w.fail(request.CodeBadInput, "%s.%s needs arguments, which only GraphQL can give it", def.Name, name)
			return
		default:
			w.fail(request.CodeBadInput, "%s has no field %s%s", def.Name, input.Quote(name), Suggest(w.API, name, known))
			return
		}
	}
}

// Suggest returns the end of a message about a slip. Without introspection there is none, or guesses would spell out the
// schema.
func Suggest(api *surface.API, name string, candidates []string) string {
	if api.Declared.Policy.Requests.NoIntrospection || len(name) > 100 {
		return ""
	}
	if near := names.Nearest(name, candidates); near != "" {
		return "; did you mean " + near + "?"
	}
	return ""
}

func (w *writer) fields(def *ast.Definition, m mask, alias func(name string) string) {
	var verdict string
	if f := w.SuccessField(w.call, def.Name); f != nil && len(w.above) == 0 {
		verdict = f.Name
	}
	w.above = append(w.above, def)
	start, most := w.Len(), w.Declared.Policy.Limits.MaxSelections
	for _, f := range surface.Selectable(def) {
		if !m.has(f.Name) && f.Name != verdict && (!m.usual() || !w.isUsual(def, f)) {
			continue
		}
		w.selections++
		if w.selections > most {
			w.fail(request.CodeLimitExceeded, "the selection has more than %d fields; name fewer", most)
			break
		}
		w.write(" ", alias(f.Name), f.Name)
		w.selection(w.Def(f.Type), m[f.Name])
	}
	if w.Len() == start {
		w.write("__typename")
	}
	w.above = w.above[:len(w.above)-1]
}

// isUsual reports whether a field comes unasked: it is open to the role, it costs no further reading, and it does not lead
// round in a circle.
func (w *writer) isUsual(def *ast.Definition, f *ast.FieldDefinition) bool {
	inner := w.Def(f.Type)
	switch {
	case !w.Declared.Allows(w.role, def.Name+"."+f.Name) || !w.Declared.Allows(w.role, inner.Name):
		return false
	case !inner.IsLeafType() && (slices.Contains(w.above, inner) || w.depth+len(w.above) >= w.Declared.Policy.Limits.MaxDepth):
		return false
	case w.Types[def.Name] != nil:
		return w.Types[def.Name].Field(f.Name) != nil
	}
	// A generated type has all of its fields, unless it is an aggregate, its totals or a connection.
	for _, only := range [][]string{{"aggregate"}, {"count"}, {"pageInfo", "nodes"}} {
		if sign := def.Fields.ForName(only[0]); sign != nil && sign.Type.NonNull {
			return slices.Contains(only, f.Name)
		}
	}
	return true
}
