package resolvers

import (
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

// aliasPrefix starts each alias in a document, so that none can be taken for a field that the document adds.
const aliasPrefix = "f_"

// newDocument returns the text and the variables of an operation that calls the resolver of f.
func newDocument(s *schema.Schema, f *selection.Field, vars input.Object) (string, map[string]any, *request.Error) {
	d := &document{schema: s, coercer: input.Coercer{Types: s.GraphQL.Types, Variables: vars}, values: map[string]any{}}
	operation := "query"
	if f.Resolver.Of == "Mutation" {
		operation = "mutation"
	}
	if f.Resolver.IsRoot() {
		d.field(f)
	} else {
		d.body.WriteString(aliasPrefix + f.Alias + ": " + rowsField)
		d.arguments(f)
		d.body.WriteString(" { " + valueField)
		d.subfields(f)
		d.body.WriteString(" }")
	}
	if d.definitions != nil {
		operation += "(" + strings.Join(d.definitions, ", ") + ")"
	}
	return operation + " {" + d.body.String() + "}", d.values, d.err
}

func (d *document) field(f *selection.Field) {
	if d.err == nil && d.body.Len() > maxBytes {
		d.err = request.Errorf(request.CodeLimitExceeded, "the selection is too large; select less")
	}
	if d.err != nil || f.Def == nil {
		return
	}
	d.body.WriteString(" " + aliasPrefix + f.Alias + ": " + f.Name)
	d.arguments(f)
	d.subfields(f)
}

func (d *document) subfields(f *selection.Field) {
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
	d.body.WriteString(" { __typename")
	if d.schema.Types[set.Type] != nil {
		d.body.WriteString(" " + refField + " }")
		return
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
		return
	}
	var passed []string
	for _, arg := range args {
		name := "v" + strconv.Itoa(len(d.values))
		t := f.Def.Arguments.ForName(arg.Name).Type
		d.values[name] = argument(d.schema, arg.Value, t)
		passed = append(passed, arg.Name+": $"+name)
		d.definitions = append(d.definitions, "$"+name+": "+t.String())
	}
	if passed != nil {
		d.body.WriteString("(" + strings.Join(passed, ", ") + ")")
	}
}
