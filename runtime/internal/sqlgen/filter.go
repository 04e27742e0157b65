package sqlgen

import (
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// This file compiles filters to SQL conditions.
//
// Many functions take the parameter negated, which is true under an odd number of NOTs. Where it is false, a condition
// that yields NULL has the same effect as one that yields false. The condition can then be written in the simple form that
// an index supports.

// applyFilter narrows a scope by the filter in the named argument, which is where or filter. The statement must read no
// other rows of the scope.
func (b *builder) applyFilter(s scope, args any, argument string) scope {
	name, v := findMember(args, argument)
	if v == nil {
		return s
	}
	return b.narrowByFilter(s.and(b.inField(name, func() string { return b.condition(s.row, v, false) })), v)
}

// join joins n conditions with AND or OR. With no conditions, it returns true for AND and false for OR.
func (b *builder) join(n int, connective string, write func(i int) string) string {
	b.conditions += n
	if b.conditions > maxConditions {
		return b.fail("the filters of a root field have more than %d parts", maxConditions)
	}
	if n == 0 {
		return strconv.FormatBool(connective == " AND ")
	}
	parts := make([]string, n)
	for i := range parts {
		parts[i] = write(i)
	}
	return "(" + strings.Join(parts, connective) + ")"
}

// allOf returns the conjunction of one condition for each member of an input object. A null member is an error, because
// ignoring it would make a filter with a missing value match every row.
func (b *builder) allOf(v any, write func(m input.Member) string) string {
	object := v.(input.Object)
	return b.join(len(object), " AND ", func(i int) string {
		return b.inField(object[i].Name, func() string {
			if object[i].Value == nil {
				isNull := "_isNull"
				if b.schema.Policy.HasuraNames {
					isNull = names.Snake(isNull)
				}
				return b.fail("cannot be null; use %s to match nulls, or leave it out to match everything", isNull)
			}
			return write(object[i])
		})
	})
}

// logical compiles _and, _or and _not, and calls leaf for every other member.
func (b *builder) logical(v any, negated bool, leaf func(m input.Member, negated bool) string) string {
	return b.allOf(v, func(m input.Member) string {
		connective := " AND "
		switch m.Name {
		case operator.Not:
			return "NOT " + b.logical(m.Value, !negated, leaf)
		case operator.Or:
			connective = " OR "
		case operator.And:
		default:
			return leaf(m, negated)
		}
		items := m.Value.([]any)
		return b.join(len(items), connective, func(i int) string {
			return b.atIndex(i, func() string { return b.logical(items[i], negated, leaf) })
		})
	})
}

// condition compiles a filter on the fields and relationships of a row.
func (b *builder) condition(r row, v any, negated bool) string {
	return b.logical(v, negated, func(m input.Member, negated bool) string {
		if op := b.computedScalar(r, m.Name); op != nil {
			return b.compare(b.computedOperand(r, op), m.Value, negated)
		}
		f := r.Type.Field(m.Name)
		if f == nil {
			s, isAggregate := b.reachedRows(r, m.Name)
			if isAggregate {
				return b.relatedAggregateCondition(s, m.Value)
			}
			s = b.narrowByFilter(s.and(b.condition(s.row, m.Value, false)), m.Value)
			return "EXISTS (SELECT" + s.from() + ")"
		}
		p := r.Place(f).Compared()
		if inner := b.schema.Types[f.Type.Named()]; inner != nil {
			return b.nestedCondition(inner, r.Stored(p), f.Type.IsList(), m.Value, negated)
		}
		o := operand{expr: r.Comparand(p), typ: f.Type, as: *p.Compare}
		if !p.CompareColumn {
			o.json = r.Stored(p)
		}
		return b.compare(o, m.Value, negated)
	})
}

// nestedCondition compiles a filter on an object or a list of objects inside JSON. As with a relationship, the condition
// is true if at least one object exists and matches.
func (b *builder) nestedCondition(t *artifact.Type, json string, isList bool, v any, negated bool) string {
	meets := func(r row) string {
		return "(jsonb_typeof(" + r.JSON + ") = 'object' AND " + b.condition(r, v, false) + ")"
	}
	switch {
	case isList:
		alias := b.newAlias()
		return "EXISTS (SELECT FROM " + fieldsql.ArrayElements(json, alias) + " WHERE " + meets(jsonRow(t, alias+".value")) + ")"
	case negated:
		return "(" + b.withObject(t, json, meets) + " IS TRUE)"
	}
	return b.withObject(t, json, meets)
}

// An operand is the left side of a comparison.
type operand struct {
	expr string
	typ  artifact.TypeRef
	as   artifact.SQLType
	json string // the value as jsonb, if it is stored inside JSON
}

var textType = artifact.SQLType{Cast: "text", Base: "text"}

// failsOnJSONNull reports whether a comparison is false for JSON's null anyway. The operand can then be left as it is, so
// that an index on it applies.
func failsOnJSONNull(op operator.Operator, v any) bool {
	switch op.SQL {
	case "=", "@>", "?", "?|":
		return op.Quantifier == ""
	case "?&":
		return len(v.([]any)) > 0
	}
	return false
}

// compare compiles a comparison input, such as {_gt: 1, _lt: 5}.
func (b *builder) compare(o operand, v any, negated bool) string {
	return b.allOf(v, func(m input.Member) string {
		op, expr, t, as := operator.Lookup(m.Name), o.expr, o.typ, o.as
		// A client sees JSON's null as null, so it must match only _isNull.
		if as.IsJSON() && (negated || !failsOnJSONNull(op, m.Value)) {
			expr = "nullif(" + expr + ", 'null')"
		}
		switch op.Kind {
		case operator.IsNull:
			if m.Value == true {
				return expr + " IS NULL"
			}
			return expr + " IS NOT NULL"
		case operator.Path:
			b.Paths = true
			path := b.valueParam(m.Value, "String", artifact.SQLType{Cast: "pg_catalog.jsonpath"})
			if negated {
				return expr + infix(as, op.SQL) + path
			}
			return "(" + o.expr + infix(as, op.SQL) + path + " AND " + expr + " IS NOT NULL)" // a GIN index supports this form
		case operator.Spatial, operator.Cast:
			return b.spatial(o, op, m.Value, negated)
		case operator.Like, operator.Similar, operator.Regex:
			return b.pattern(o, op, m.Value)
		}
		switch {
		case op.Operand == operator.List:
			t, as = "["+t+"]", comparisonType(as, m.Value).ArrayOf()
		case op.Operand == operator.Key:
			as = textType
		case op.Operand == operator.Keys:
			t, as = "[String]", textType.ArrayOf()
		case op.SQL == "@>" && as.Array && o.json != "" && !negated && t.Named() != "ID" && as.Base == "text" && !as.Nondeterministic:
			expr, as = "("+o.json+")", artifact.SQLType{Cast: "jsonb", Base: "jsonb"} // a GIN index on the JSON supports this form
		default:
			as = comparisonType(as, m.Value)
		}
		value := "(" + b.valueParam(m.Value, t, as) + ")"
		if op.SQL == "<>" && o.as.OperatorSchema() != "" { // an extension's type may have = but not <>
			if op.Quantifier != "" {
				value = "ANY " + value
			}
			return "(NOT " + expr + infix(o.as, "=") + value + ")"
		}
		if op.Quantifier != "" {
			value = op.Quantifier + " " + value
		}
		return expr + infix(o.as, op.SQL) + value
	})
}
