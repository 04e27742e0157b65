package expose

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file makes an operation of one function. The check then binds it as it does a declared one.

const excludeIt = "change the function, or add it to exclude"

// connectionWords are the arguments of a connection, as the runtime compares them.
var connectionWords = []string{"first", "last", "before", "after", "filter", "orderby"}

// unservable says why a function cannot be a field under any name, or returns "". It finds the owner of a computed field.
func (r *reader) unservable(c *candidate, relations []*relation) (why, mend string) {
	if len(c.Params) > 0 && !c.Volatile && c.Params[0].Type.Base().TableRow {
		row := c.Params[0].Type.Base()
		if why := r.unknownRow(row); why != "" {
			return "it is computed from " + why, excludeIt
		}
		if slices.ContainsFunc(relations, func(rel *relation) bool { return rel.OID == row.Relation && rel.partial }) {
			return "it takes a whole row of " + row.SQL + ", of which " + r.catalog.Who() + " may read only a part", "grant the rest, or add it to exclude"
		}
		c.owner = r.rows[row.Relation][0]
		if !c.owner.Source.Exposed && c.owner.Field("id") == nil {
			return c.owner.Name + " has no field id to find its row by", "declare that field, or add the function to exclude"
		}
	}

	var seen []string
	for i, p := range c.arguments() {
		name := r.argumentName(p, i)
		switch why := r.unknownType(p.Type); {
		case why != "":
			return "it takes " + why, excludeIt
		case !spellable(name) || slices.Contains(seen, name):
			return "GraphQL cannot spell its parameter " + p.Name + ", or tell it from another", "rename the parameter, or declare the function"
		case r.pages(c) && slices.Contains(connectionWords, strings.ToLower(strings.ReplaceAll(name, "_", ""))):
			return "its parameter " + p.Name + " clashes with an argument of its connection", "rename the parameter, or declare the function"
		case r.relay() && c.Volatile && name == artifact.ClientMutationID:
			return "its parameter " + p.Name + " clashes with " + name, "rename the parameter"
		}
		seen = append(seen, name)
	}

	switch returns := c.Returns.Base().Builtin(); {
	case c.ReturnsMutationResponse() && !c.Volatile:
		return "it returns mutation_response, but is not VOLATILE and so cannot write", "make it VOLATILE, or add it to exclude"
	case c.ReturnsMutationResponse(), returns == "void" && !c.ReturnsSet:
	case returns == "record" && c.Out != nil:
		why = r.unknownColumns(c.Out)
	default:
		why = r.unknownType(c.Returns)
	}
	if why != "" {
		return "it returns " + why, "declare the function with the type that it returns, or add it to exclude"
	}
	return "", ""
}

// arguments returns the parameters that a client gives.
func (c *candidate) arguments() []catalog.Param {
	if c.owner != nil {
		return c.Params[1:]
	}
	return c.Params
}

func (r *reader) argumentName(p catalog.Param, i int) string {
	return r.spell(cmp.Or(p.Name, "arg"+strconv.Itoa(i)))
}

// pages reports whether the function is served as a connection.
func (r *reader) pages(c *candidate) bool {
	return c.ReturnsSet && !c.Volatile && c.Returns.Base().TableRow
}

func (r *reader) declare(ctx context.Context, c *candidate) error {
	op := &artifact.Operation{Name: c.name, Doc: artifact.Doc{Description: c.text}, Exposed: true, Connection: r.pages(c), Call: artifact.Call{Function: c.Signature}}
	op.BypassRLS = r.bypassesRLS(c.Schema, c.Name, c.Function)
	for i, p := range c.arguments() {
		arg := &artifact.Field{Name: r.argumentName(p, i), Param: "$" + strconv.Itoa(len(c.Params)-len(c.arguments())+i+1)}
		arg.Type, arg.Scalar = r.valueType(p.Type, asInput)
		if !p.HasDefault && (r.StrictFunctions || c.Strict) || c.Strict && p.DefaultsToNull() {
			arg.Type += "!"
		}
		value, err := r.catalog.ConstantDefault(ctx, p)
		if err != nil {
			return err
		}
		arg.Default = r.shown(gjson.Parse(value), arg.Type, p.Type.Innermost())
		r.Mark(arg, r.Expose.Pos)
		op.Args = append(op.Args, arg)
	}

	switch {
	case c.owner != nil:
		op.Of, r.Computed = c.owner.Name, append(r.Computed, op)
	case c.Volatile:
		op.Relay = r.relay()
		r.AddMutation(op, r.cascade)
	default:
		r.Queries = append(r.Queries, op)
	}
	r.result(op, c)
	for _, part := range []any{op, &op.Call, &op.Returns} {
		r.Mark(part, r.Expose.Pos)
	}
	return nil
}

func (r *reader) result(op *artifact.Operation, c *candidate) {
	token, _ := r.catalog.FindComposite(r.TokenType())
	switch returns := c.Returns.Base().Builtin(); {
	case c.Returns.Base() == token:
		op.Returns = "String"
	case c.ReturnsMutationResponse():
		op.Kind, op.Returns = r.entity(c.Name)
		r.fixed = append(r.fixed, op.ResultType(), op.SuccessType())
		return
	case returns == "void":
		op.Returns = "Boolean"
	case returns == "record":
		op.Returns = artifact.TypeRef(r.newComposite(names.Pascal(c.name)+"Record", "", c.Out, asOutput))
	default:
		op.Returns, _ = r.valueType(c.Returns, asOutput)
	}
	if c.ReturnsSet {
		op.Returns = "[" + op.Returns + "]"
	}
}

var verbs = map[string]artifact.Kind{"create": artifact.Create, "update": artifact.Update, "delete": artifact.Delete, "upsert": artifact.Custom}

// entity tells from a name such as create_post what a mutation_response holds, which the catalog does not. A wrong guess
// would read another table's row of that id, so anything less plain is JSON.
func (r *reader) entity(function string) (artifact.Kind, artifact.TypeRef) {
	verb, noun, _ := strings.Cut(strings.TrimPrefix(names.Snake(function), "fn_"), "_")
	kind, known := verbs[verb]
	if r.nouns == nil {
		r.nouns = map[string]string{}
		for _, t := range slices.Backward(r.Types) {
			if t.Source != nil {
				r.nouns[singular(t.Name)] = t.Name
			}
		}
	}
	if name := r.nouns[noun]; known && name != "" {
		return kind, artifact.TypeRef(name)
	}
	return cmp.Or(kind, artifact.Custom), "JSON"
}

// shown returns a constant as the default of an argument of type t, or nil if GraphQL cannot write it.
func (r *reader) shown(v gjson.Result, t artifact.TypeRef, of *catalog.Type) []byte {
	e, s := r.enum(t.Named()), scalar.Lookup(t.Named())
	switch {
	case !v.Exists() || t.IsList() && !v.IsArray() && v.Type != gjson.Null:
		return nil
	case v.Type == gjson.Null:
		if t.IsList() || t == "JSON" {
			return nil // JSON's null would be sent as NULL
		}
		return []byte("null")
	case t.IsList():
		var items [][]byte
		for _, item := range v.Array() {
			items = append(items, r.shown(item, t.Elem(), of))
			if items[len(items)-1] == nil {
				return nil
			}
		}
		return slices.Concat([]byte("["), bytes.Join(items, []byte(",")), []byte("]"))
	case e != nil && of.Kind == "e":
		i := slices.IndexFunc(e.Values, func(value *artifact.EnumValue) bool { return names.EnumValue(value.Label) == names.EnumValue(v.Str) })
		return scalar.AppendQuoted(nil, e.Values[i].Name)
	case s == nil || s.Spatial() || !spelt(v) || of.Kind == "c" || of.Name == "hstore" || of.Name == "json": // json keeps its own spacing
		return nil
	}
	literal, err := input.FromJSON(v.Raw)
	if err == nil {
		_, err = (&input.Coercer{JSON: true}).Value(literal, ast.NamedType(s.Name, nil))
	}
	if err != nil {
		return nil
	}
	// As in a response, since many clients would read a number as a float.
	if s.Quoted {
		return scalar.AppendQuoted(nil, v.Raw)
	}
	return []byte(v.Raw)
}

// spelt reports whether every key in a value is a GraphQL name.
func spelt(v gjson.Result) bool {
	if v.Type != gjson.JSON {
		return true
	}
	for key, item := range v.ForEach {
		if v.IsObject() && !names.Valid(key.Str) || !spelt(item) {
			return false
		}
	}
	return true
}
