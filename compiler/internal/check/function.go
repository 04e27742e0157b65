package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/catalog"
	"github.com/fraiseql-go/fraiseql/compiler/internal/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// operation finds op's function, binds its arguments and checks what it returns.
func (c *checker) operation(ctx context.Context, op *artifact.Operation) error {
	overloads, nearest := c.catalog.Functions(op.Call.Function)
	if overloads == nil {
		c.missing(&op.Call, diag.NoFunction, "function", op.Call.Function, nearest)
		return nil
	}
	b := c.choose(op, overloads)
	if b == nil {
		return nil
	}
	c.Findings.Merge(&b.findings)
	fn := b.fn
	c.functions[op] = fn.OID
	op.Call = artifact.Call{Function: fn.SQL, Positional: b.positional()}
	for i, p := range fn.Params {
		if v := b.bound[i]; v != nil {
			op.Call.Params = append(op.Call.Params, artifact.Param{
				Name: p.Name, Type: c.paramType(v.field.Type, p.Type), HasDefault: p.HasDefault, Arg: v.arg.Name, Field: v.fieldName()})
			c.labels(v.field.Type.Named(), c.innermost(p.Type), false)
			c.usable(&op.Call, &p.Type.Object)
		}
	}
	if c.usable(&op.Call, &fn.Object) && !fn.Executable {
		c.Error(&op.Call, diag.Privilege, "the role %s may not execute %s", c.catalog.Role, c.catalog.Short(&fn.Object)).
			Fix("GRANT EXECUTE ON FUNCTION %s TO %s", fn.Signature, c.catalog.Role)
	}
	if op.Kind == "" {
		c.queryResult(op, fn)
		return nil
	}
	if !fn.Volatile {
		c.Error(&op.Call, diag.NotVolatile, "the mutation %s calls %s, which is not VOLATILE and so cannot write", op.Name, c.catalog.Short(&fn.Object)).
			Fix("ALTER FUNCTION %s VOLATILE, or declare a query", fn.Signature)
	}
	return c.mutationResult(ctx, op, fn)
}

// choose returns the binding to the one overload that suits op, or to the one that comes nearest.
func (c *checker) choose(op *artifact.Operation, overloads []*catalog.Function) *binding {
	var all []*binding
	for _, fn := range overloads {
		all = append(all, c.bind(op, fn))
	}
	slices.SortStableFunc(all, func(a, b *binding) int { return slices.Compare(a.faults(), b.faults()) })
	best := all[0]
	if best.findings.Count(diag.Error) > 0 {
		return best
	}
	rivals := []string{best.fn.Signature}
	for _, other := range all[1:] {
		if slices.Equal(other.faults(), best.faults()) || best.couldReach(other.fn) {
			rivals = append(rivals, other.fn.Signature)
		}
	}
	if len(rivals) > 1 {
		c.Error(&op.Call, diag.Ambiguous, "%s could call %s", op.Name, strings.Join(rivals, " or ")).
			Fix("drop the overload that is not wanted, or give it another name")
		return nil
	}
	return best
}

// responseColumns are the two forms of mutation_response.
var responseColumns = map[artifact.Result][]string{
	artifact.StatusResponse: {"status", "message", "entity_id", "entity_type", "entity", "updated_fields", "cascade", "metadata"},
	artifact.FlagsResponse: {"succeeded", "state_changed", "error_class", "status_detail", "http_status", "error_detail",
		"message", "entity_id", "entity_type", "entity", "updated_fields", "cascade", "metadata"},
}

var responseTypes = map[string]struct {
	family family
	usual  string
}{
	"status": {text | enum, "text"}, "message": {text, "text"}, "entity_id": {text | uuid | whole, "text"}, "entity_type": {text | enum, "text"},
	"entity": {jsonValue, "jsonb"}, "updated_fields": {structured, "text[]"}, "cascade": {jsonValue, "jsonb"}, "metadata": {jsonValue, "jsonb"},
	"succeeded": {boolean, "boolean"}, "state_changed": {boolean, "boolean"}, "error_class": {text | enum, "text"},
	"status_detail": {text, "text"}, "http_status": {whole, "smallint"}, "error_detail": {jsonValue, "jsonb"},
}

func (c *checker) mutationResult(ctx context.Context, op *artifact.Operation, fn *catalog.Function) error {
	const mend = "return mutation_response; `fraiseql sql` prints its definition"
	name, columns := c.catalog.Short(&fn.Object), fn.Out
	if base := c.catalog.Base(fn.Returns); base.Kind == "c" {
		var err error
		if columns, err = c.catalog.Columns(ctx, base.Relation); err != nil {
			return err
		}
	}
	types := map[string]*catalog.Type{}
	for _, column := range columns {
		types[column.Name] = column.Type
	}
	switch {
	case types["succeeded"] != nil && types["status"] == nil:
		op.Call.Result = artifact.FlagsResponse
	case types["status"] != nil:
		op.Call.Result = artifact.StatusResponse
	default:
		c.Error(&op.Call, diag.ReturnType, "%s returns %s, not mutation_response", name, fn.Returns.Display).Fix(mend)
		return nil
	}
	var lacking []string
	for _, column := range responseColumns[op.Call.Result] {
		if t, want := types[column], responseTypes[column]; t == nil {
			lacking = append(lacking, column)
		} else if familyOf(c.catalog.Base(t))&want.family == 0 {
			c.Error(&op.Call, diag.ReturnType, "%s returns %s as %s, not %s", name, column, t.Display, want.usual).Fix(mend)
		}
	}
	if lacking != nil {
		c.Error(&op.Call, diag.ReturnType, "%s returns %s, which lacks %s", name, fn.Returns.Display, strings.Join(lacking, ", ")).Fix(mend)
	}
	return nil
}

func (c *checker) queryResult(op *artifact.Operation, fn *catalog.Function) {
	name, returns := c.catalog.Short(&fn.Object), fn.Returns.Display
	sh, ok := c.shapeOf(fn.Returns)
	op.Call.Result = artifact.OneValue
	if fn.ReturnsSet {
		op.Call.Result, returns = artifact.SetOfValues, "SETOF "+returns
		sh = &shape.Shape{Kinds: shape.Array, Elem: sh}
	}
	switch {
	case !ok:
		c.Error(&op.Call, diag.ReturnType, "%s returns %s, which a query cannot serve", name, returns).
			Fix("return jsonb, a scalar, or an array or set of those; for a view's rows, write RETURNS SETOF jsonb and SELECT data")
	case op.Returns != "" && (!c.fits(op.Returns, sh) || fn.ReturnsSet && !op.Returns.IsList()):
		c.Error(&op.Returns, diag.ReturnType, "%s returns %s, which cannot be read as %s", name, returns, op.Returns).Fix("change either to fit the other")
	default:
		c.labels(op.Returns.Named(), c.innermost(fn.Returns), true)
	}
}

// shapeOf returns the shape of a scalar or array type in JSON.
func (c *checker) shapeOf(t *catalog.Type) (*shape.Shape, bool) {
	if elem := c.catalog.Elem(t); elem != nil {
		sh, ok := c.shapeOf(elem)
		return &shape.Shape{Kinds: shape.Array, Elem: sh}, ok
	}
	base := c.catalog.Base(t)
	switch f := familyOf(base); {
	case f == jsonValue || f == structured:
		return nil, f == jsonValue
	case f == boolean:
		return &shape.Shape{Kinds: shape.Boolean, Type: base.OID}, true
	case f&numbers != 0:
		return &shape.Shape{Kinds: shape.Number, Type: base.OID}, true
	}
	return &shape.Shape{Kinds: shape.String, Type: base.OID}, true
}
