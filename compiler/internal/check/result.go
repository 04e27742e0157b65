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

// checkResult checks that a function's result can be read as the operation's type, and records in op.Call how to read it.
func (c *checker) checkResult(op *artifact.Operation, fn *catalog.Function) {
	if c.checkTokenResult(op, fn) {
		return
	}
	if op.Kind != "" && fn.ReturnsMutationResponse() {
		c.checkResponse(op, fn)
		return
	}
	t, call, returns := op.Returns, &op.Call, fn.Returns.Display
	columns := c.resultColumns(t, fn)
	call.Result = artifact.OneValue
	switch {
	case fn.ReturnsSet && t.IsList():
		call.Result, t, returns = artifact.SetOfValues, t.Elem(), "SETOF "+returns
	case fn.ReturnsSet:
		call.Result, returns = artifact.OneOfSet, "SETOF "+returns
	}
	call.Ordered, call.Inlines = op.Connection && fn.OrdersRows(), op.Connection && fn.Inlinable()

	var problem *mismatch
	base := fn.Returns.Base()
	switch {
	case t == "": // already reported
	case base.Builtin() == "void" && !fn.ReturnsSet:
		call.Form = artifact.Void
		if t.Nullable() != "Boolean" {
			problem = &mismatch{fix: "declare the result as Boolean"}
		}
	case columns == nil && base.Innermost().Kind == "p":
		problem = &mismatch{fix: "give the function a concrete return type, or OUT parameters"}
	case columns == nil && call.Result == artifact.OneOfSet:
		problem = &mismatch{fix: "declare the result as a list"}
	case columns == nil:
		call.Zoned = isZonedText(t, base)
		call.ReadAs = c.readAs(t, base, false)
		if call.ReadAs == "" {
			problem = c.valueMismatch(t, base)
		}
	case !t.IsList() && c.hasSourceColumns(c.index.Types[t.Named()], columns):
		call.Form = artifact.SourceRow
	default:
		call.Form, problem = artifact.Record, c.recordMismatch(t, columns)
	}
	if op.Of != "" && problem == nil {
		c.allowInFilters(op, fn)
	}
	if problem != nil {
		if op.Kind != "" && catalog.FindColumn(columns, "status") != nil {
			problem.fix += "; for a mutation_response, return all the columns that `fraiseql sql` prints"
		}
		c.Error(&op.Returns, diag.ReturnType, "%s returns %s, which cannot be read as %s%s", c.catalog.Short(&fn.Object), returns, op.Returns, problem.why).
			Fix("%s", problem.fix)
	}
}

// allowInFilters records how filters and sorts use a computed field. They cannot pass it arguments.
func (c *checker) allowInFilters(op *artifact.Operation, fn *catalog.Function) {
	call, base := &op.Call, fn.Returns.Base()
	call.Compare, call.Joins = nil, false
	switch {
	case slices.ContainsFunc(fn.Params[1:], func(p catalog.Param) bool { return !p.HasDefault }):
	case call.Form == artifact.SourceRow:
		call.Joins = base.TableRow
	case call.Form == "" && !fn.ReturnsSet:
		call.Compare = c.columnComparison(op.Returns, base)
	}
}

// isZonedText reports whether PostgreSQL prints a value in the session's time zone, although its GraphQL type is not
// DateTime. A range of timestamptz is an example.
func isZonedText(t artifact.TypeRef, from *catalog.Type) bool {
	return from.Innermost().Zoned() && t.Named() != "DateTime"
}

// A mismatch says why a SQL type cannot be read as a GraphQL type. why is appended to the finding's message, and may be
// empty.
type mismatch struct{ why, fix string }

// resultColumns returns the columns of a function's result, or nil if it has none. PostgreSQL treats a single OUT
// parameter as a scalar result, but it counts as a column here if t is an object type.
func (c *checker) resultColumns(t artifact.TypeRef, fn *catalog.Function) []catalog.Column {
	object := c.index.Types[t.Named()]
	singleOut := len(fn.Out) == 1 && fn.Returns.Base().Kind != "c"
	if singleOut && object != nil && !familyOf(fn.Returns.Innermost()).Has(family.JSON|family.Structured) {
		return fn.Out
	}
	return fn.ResultColumns()
}

// hasSourceColumns reports whether columns include every column that t reads from its source, with the same types. A row
// of such columns can be read like a row of the source.
func (c *checker) hasSourceColumns(t *artifact.Type, columns []catalog.Column) bool {
	i := slices.IndexFunc(c.sources, func(s *source) bool { return s.typ == t })
	return i >= 0 && !slices.ContainsFunc(t.Source.Columns(), func(name string) bool {
		found := catalog.FindColumn(columns, name)
		return found == nil || found.Type.Base() != c.sources[i].column(name).Type.Base()
	})
}

// valueMismatch returns why a value of a SQL type cannot be read as t, or nil if it can. A json or jsonb value is always
// accepted, because its content is not known until it is read.
func (c *checker) valueMismatch(t artifact.TypeRef, from *catalog.Type) *mismatch {
	base := from.Base()
	f, kinds := familyOf(base), shape.String
	elem := base.Elem()
	switch {
	case t == "" || t.Nullable() == "JSON" || f == family.JSON:
		return nil
	case elem != nil && t.IsList():
		return c.valueMismatch(t.Elem(), elem)
	case base.Kind == "c":
		return c.recordMismatch(t, base.Columns())
	case c.postGISType(t) == artifact.BaseGeometry && base == c.catalog.PostGIS(artifact.BaseGeometry):
		kinds = shape.Object
	case f == family.Boolean:
		kinds = shape.Boolean
	case f.Has(family.Numbers):
		kinds = shape.Number
	}
	if f == family.Structured || !c.canRead(t, &shape.Shape{Kinds: kinds, Type: base.OID}) {
		return &mismatch{fix: "change the declared type or the function's return type, so that they match"}
	}
	c.checkLabels(t.Named(), base, true)
	return nil
}

// recordMismatch is like valueMismatch, for a row of columns. If t is a union, the row must suit every member.
func (c *checker) recordMismatch(t artifact.TypeRef, columns []catalog.Column) *mismatch {
	if t.Nullable() == "JSON" {
		return nil
	}
	for _, name := range c.index.Members(t.Named()) {
		object := c.index.Types[name]
		if object == nil || t.IsList() {
			return &mismatch{fix: "declare the result as an object type with a field for each column that you need"}
		}
		for _, f := range object.Fields {
			found := catalog.FindColumn(columns, f.Keys...)
			if found == nil {
				fix := (&diag.Finding{Mend: "add the column, or name another one with the option key"}).Suggest(f.Keys[0], columnNames(columns)).Mend
				return &mismatch{fmt.Sprintf(": it has no column %s for %s.%s", f.Keys[0], name, f.Name), fix}
			}
			f.Zoned = f.Zoned || isZonedText(f.Type, found.Type)
			inner := c.valueMismatch(f.Type, found.Type)
			if inner != nil {
				inner.why = cmp.Or(inner.why, fmt.Sprintf(": %s.%s is %s, but the column %s is of type %s", name, f.Name, f.Type, found.Name, found.Type.Display))
				return inner
			}
		}
	}
	return nil
}
