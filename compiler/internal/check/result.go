package check

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
)

// result settles how what a function returns becomes the operation's value.
func (c *checker) result(op *artifact.Operation, fn *catalog.Function) {
	if c.signs(op, fn) {
		return
	}
	if op.Kind != "" && fn.ReturnsMutationResponse() {
		c.response(op, fn)
		return
	}
	t, call, returns := op.Returns, &op.Call, fn.Returns.Display
	columns := c.columnsFor(t, fn)
	call.Result = artifact.OneValue
	switch {
	case fn.ReturnsSet && t.IsList():
		call.Result, t, returns = artifact.SetOfValues, t.Elem(), "SETOF "+returns
	case fn.ReturnsSet:
		call.Result, returns = artifact.OneOfSet, "SETOF "+returns
	}
	call.Ordered, call.Inlines = op.Connection && fn.OrdersRows(), op.Connection && fn.Inlinable()

	var misfit *misfit
	switch base := fn.Returns.Base(); {
	case t == "":
	case base.Builtin() == "void" && !fn.ReturnsSet:
		call.Form = artifact.Void
		if t.Nullable() != "Boolean" {
			misfit = plainly("declare the result as Boolean")
		}
	case columns == nil && base.Innermost().Kind == "p":
		misfit = plainly("give the function a type of its own, or OUT parameters")
	case columns == nil && call.Result == artifact.OneOfSet:
		misfit = plainly("declare the result as a list")
	case columns == nil:
		call.Zoned = c.zonedText(t, base)
		call.ReadAs = c.readAs(t, base, false)
		if call.ReadAs == "" {
			misfit = c.yields(t, base)
		}
	case !t.IsList() && c.likeSource(c.index.Types[t.Named()], columns):
		call.Form = artifact.SourceRow
	default:
		call.Form, misfit = artifact.Record, c.record(t, columns)
	}
	if misfit != nil {
		if op.Kind != "" && column(columns, "status") != nil {
			misfit.mend += "; for a mutation_response, return all the columns that `fraiseql sql` prints"
		}
		c.Error(&op.Returns, diag.ReturnType, "%s returns %s, which cannot be read as %s%s", c.catalog.Short(&fn.Object), returns, op.Returns, misfit.why).
			Fix("%s", misfit.mend)
	}
}

// zonedText reports a value that PostgreSQL prints in the session's time zone, where its GraphQL type does not say so.
func (c *checker) zonedText(t artifact.TypeRef, from *catalog.Type) bool {
	return from.Innermost().Zoned() && t.Named() != "DateTime"
}

// A misfit is why a SQL type cannot be read as a GraphQL type. why continues a sentence, or is empty.
type misfit struct{ why, mend string }

func plainly(mend string) *misfit { return &misfit{mend: mend} }

const changeEither = "change either to fit the other"

// columnsFor returns those of a function's result. To PostgreSQL a lone OUT parameter is no column, but it may be to t.
func (c *checker) columnsFor(t artifact.TypeRef, fn *catalog.Function) []catalog.Column {
	object := c.index.Types[t.Named()]
	lone := len(fn.Out) == 1 && fn.Returns.Base().Kind != "c"
	if lone && object != nil && !familyOf(fn.Returns.Innermost()).Has(family.JSON|family.Structured) {
		return fn.Out
	}
	return fn.ResultColumns()
}

// likeSource reports whether the columns have all that a type reads of its source, as a row of that source has.
func (c *checker) likeSource(t *artifact.Type, columns []catalog.Column) bool {
	i := slices.IndexFunc(c.sources, func(s *source) bool { return s.typ == t })
	return i >= 0 && !slices.ContainsFunc(t.Source.Columns(), func(name string) bool {
		found := column(columns, name)
		return found == nil || found.Type.Base() != c.sources[i].column(name).Type.Base()
	})
}

// yields holds a SQL type against t. What json and jsonb hold is known only when they are read.
func (c *checker) yields(t artifact.TypeRef, from *catalog.Type) *misfit {
	base := from.Base()
	f, kinds := familyOf(base), shape.String
	switch elem := base.Elem(); {
	case t == "" || t.Nullable() == "JSON" || f == family.JSON:
		return nil
	case elem != nil && t.IsList():
		return c.yields(t.Elem(), elem)
	case base.Kind == "c":
		return c.record(t, base.Columns())
	case c.spatial(t) == artifact.BaseGeometry && base == c.catalog.PostGIS(artifact.BaseGeometry):
		kinds = shape.Object
	case f == family.Boolean:
		kinds = shape.Boolean
	case f.Has(family.Numbers):
		kinds = shape.Number
	}
	if f == family.Structured || !c.fits(t, &shape.Shape{Kinds: kinds, Type: base.OID}) {
		return plainly(changeEither)
	}
	c.labels(t.Named(), base, true)
	return nil
}

// record holds columns against an object type, or against each member of a union.
func (c *checker) record(t artifact.TypeRef, columns []catalog.Column) *misfit {
	if t.Nullable() == "JSON" {
		return nil
	}
	for _, name := range c.index.Members(t.Named()) {
		object := c.index.Types[name]
		if object == nil || t.IsList() {
			return plainly("declare the result as an object type with a field for each column that is wanted")
		}
		for _, f := range object.Fields {
			found := column(columns, f.Keys...)
			if found == nil {
				mend := (&diag.Finding{Mend: "add the column, or name another with key"}).Suggest(f.Keys[0], columnNames(columns)).Mend
				return &misfit{fmt.Sprintf(": it has no column %s for %s.%s", f.Keys[0], name, f.Name), mend}
			}
			f.Zoned = f.Zoned || c.zonedText(f.Type, found.Type)
			if inner := c.yields(f.Type, found.Type); inner != nil {
				inner.why = cmp.Or(inner.why, fmt.Sprintf(": %s.%s is %s, but the column %s is of type %s", name, f.Name, f.Type, found.Name, found.Type.Display))
				return inner
			}
		}
	}
	return nil
}
