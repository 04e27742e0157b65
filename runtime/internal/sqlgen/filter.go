package sqlgen

import (
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// This file is the one filter compiler. A condition is told whether it stands under an odd number of NOTs. Where it does
// not, unknown is as good as false, and it can be written in the plain form that an index serves.

// filtered narrows a scope by the argument where, or filter.
func (b *builder) filtered(s scope, args any, argument string) scope {
	name, v := member(args, argument)
	if v == nil {
		return s
	}
	return s.and(b.in(name, func() string { return b.condition(s.row, v, false) }))
}

// join puts an operator between n conditions, or gives its neutral value if there are none.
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

// each is the conjunction of an object's members. A null one is an error, because ignoring it would turn a missing value
// into every row.
func (b *builder) each(v any, write func(m input.Member) string) string {
	object := v.(input.Object)
	return b.join(len(object), " AND ", func(i int) string {
		return b.in(object[i].Name, func() string {
			if object[i].Value == nil {
				return b.fail("cannot be null; use %s to match nulls, or leave it out to match everything", b.spelt("_isNull", "_is_null"))
			}
			return write(object[i])
		})
	})
}

func (b *builder) spelt(usual, hasura string) string {
	if b.schema.Policy.HasuraNames {
		return hasura
	}
	return usual
}

// logic handles _and, _or and _not, and leaves any other member to leaf.
func (b *builder) logic(v any, negated bool, leaf func(m input.Member, negated bool) string) string {
	return b.each(v, func(m input.Member) string {
		connective := " AND "
		switch m.Name {
		case operator.Not:
			return "NOT " + b.logic(m.Value, !negated, leaf)
		case operator.Or:
			connective = " OR "
		case operator.And:
		default:
			return leaf(m, negated)
		}
		items := m.Value.([]any)
		return b.join(len(items), connective, func(i int) string { return b.at(i, func() string { return b.logic(items[i], negated, leaf) }) })
	})
}

func (b *builder) condition(r row, v any, negated bool) string {
	return b.logic(v, negated, func(m input.Member, negated bool) string {
		f := r.typ.Field(m.Name)
		if f == nil {
			rel := r.typ.Relationship(m.Name)
			s := b.related(r, rel)
			if m.Name == rel.Aggregate {
				return b.totalsHold(s, m.Value)
			}
			return "EXISTS (SELECT" + s.and(b.condition(s.row, m.Value, false)).from() + ")"
		}
		p := r.place(f).Compared()
		if inner := b.schema.Types[f.Type.Named()]; inner != nil {
			return b.nested(inner, r.stored(p), f.Type.IsList(), m.Value, negated)
		}
		o := operand{expr: r.comparand(p), typ: f.Type, as: *p.Compare}
		if !p.CompareColumn {
			o.json = r.stored(p)
		}
		return b.compare(o, m.Value, negated)
	})
}

// nested holds if the object, or some object of the list, is there and meets the condition, as for a relationship.
func (b *builder) nested(t *artifact.Type, json string, isList bool, v any, negated bool) string {
	meets := func(r row) string {
		return "(jsonb_typeof(" + r.json + ") = 'object' AND " + b.condition(r, v, false) + ")"
	}
	switch {
	case isList:
		alias := b.alias()
		return "EXISTS (SELECT FROM " + items(json, alias) + " WHERE " + meets(row{typ: t, json: alias + ".value"}) + ")"
	case negated:
		return "(" + b.inside(t, json, meets) + " IS TRUE)"
	}
	return b.inside(t, json, meets)
}

// An operand is the left side of a comparison.
type operand struct {
	expr string
	typ  artifact.TypeRef
	as   artifact.SQLType
	json string // the same as jsonb, if that is how it is stored
}

var text = artifact.SQLType{Cast: "text", Base: "text"}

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

func (b *builder) compare(o operand, v any, negated bool) string {
	return b.each(v, func(m input.Member) string {
		op, expr, t, as := operator.Lookup(m.Name), o.expr, o.typ, o.as
		// JSON's null is null to a client, and so meets no comparison.
		if as.IsJSON() && (negated || !failsOnJSONNull(op, m.Value)) {
			expr = "nullif(" + expr + ", 'null')"
		}
		switch op.Kind {
		case operator.IsNull:
			if m.Value == true {
				return expr + " IS NULL"
			}
			return expr + " IS NOT NULL"
		case operator.Spatial, operator.Cast:
			return b.spatial(o, op, m.Value, negated)
		case operator.Like, operator.Similar, operator.Regex:
			return b.pattern(o, op, m.Value)
		}
		switch {
		case op.Operand == operator.List:
			t, as = "["+t+"]", comparedAs(as, m.Value).ArrayOf()
		case op.Operand == operator.Key:
			as = text
		case op.Operand == operator.Keys:
			t, as = "[String]", text.ArrayOf()
		case op.SQL == "@>" && as.Array && o.json != "" && !negated && t.Named() != "ID" && as.Base == "text" && !as.Nondeterministic:
			expr, as = "("+o.json+")", artifact.SQLType{Cast: "jsonb", Base: "jsonb"} // which a GIN index serves
		default:
			as = comparedAs(as, m.Value)
		}
		value := "(" + b.value(m.Value, t, as) + ")"
		if op.SQL == "<>" && o.as.OperatorSchema() != "" { // a type can have an order and lack this operator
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
