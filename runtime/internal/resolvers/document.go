package resolvers

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// maxBytes limits the size of a generated document. It can grow exponentially, because a selection is repeated for each
// possible type of every abstract type above it.
const maxBytes = 1 << 20

// A document builds a GraphQL operation that selects a single root field. Every argument is passed as a variable, so
// that the resolver gets the value as if it had come in a JSON request.
type document struct {
	schema      *schema.Schema
	coercer     input.Coercer
	body        strings.Builder
	definitions []string
	values      map[string]any
	err         *request.Error
}

// newDocument returns the text and the variables of an operation that selects only f.
func newDocument(s *schema.Schema, operation string, f *selection.Field, vars input.Object) (string, map[string]any, *request.Error) {
	d := &document{schema: s, coercer: input.Coercer{Types: s.GraphQL.Types, Variables: vars}, values: map[string]any{}}
	d.field(f)
	if d.definitions != nil {
		operation += "(" + strings.Join(d.definitions, ", ") + ")"
	}
	return operation + " {" + d.body.String() + "}", d.values, d.err
}

func (d *document) field(f *selection.Field) {
	if d.err == nil && d.body.Len() > maxBytes {
		d.err = request.Errorf(request.CodeLimitExceeded, "the selection is too large; select less")
	}
	if d.err != nil {
		return
	}
	d.body.WriteString(" " + f.Alias + ": " + f.Name)
	if f.Def == nil {
		return
	}
	d.arguments(f)
	switch {
	case f.Sub != nil:
		d.set(f.Sub)
	case f.On != nil:
		d.body.WriteString(" {")
		for _, member := range d.schema.GraphQL.PossibleTypes[f.Def.Type.Name()] {
			if member.Kind == ast.Object {
				d.body.WriteString(" ... on " + member.Name)
				d.set(f.On(member.Name))
			}
		}
		d.body.WriteString(" }")
	}
}

func (d *document) set(set *selection.Set) {
	d.body.WriteString(" {")
	if set.Fields == nil {
		d.body.WriteString(" __typename @skip(if: true)")
	}
	for _, f := range set.Fields {
		d.field(f)
	}
	d.body.WriteString(" }")
}

func (d *document) arguments(f *selection.Field) {
	args, bad := d.coercer.Arguments(f.Def.Arguments, f.Node.Arguments)
	if bad == nil {
		bad = input.RefuseSpecial(args)
	}
	if bad != nil {
		d.err = request.Errorf(request.CodeBadInput, "%v", bad)
	}
	var passed []string
	for _, arg := range args {
		name := "v" + strconv.Itoa(len(d.values))
		var value any
		if err := json.Unmarshal([]byte(input.Marshal(arg.Value)), &value); err != nil {
			d.err = request.Errorf(request.CodeBadInput, "%s: %v", arg.Name, err)
		}
		d.values[name] = value
		passed = append(passed, arg.Name+": $"+name)
		d.definitions = append(d.definitions, "$"+name+": "+f.Def.Arguments.ForName(arg.Name).Type.String())
	}
	if passed != nil {
		d.body.WriteString("(" + strings.Join(passed, ", ") + ")")
	}
}
