package sqlgen

import (
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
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
func (b *builder) join(n int, operator string, write func(i int) string) string {
	b.conditions += n
	if b.conditions > maxConditions {
		return b.fail("the filters of a root field have more than %d parts", maxConditions)
	}
	if n == 0 {
		return strconv.FormatBool(operator == " AND ")
	}
	parts := make([]string, n)
	for i := range parts {
		parts[i] = write(i)
	}
	return "(" + strings.Join(parts, operator) + ")"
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
		operator := " AND "
		switch m.Name {
		case "_not":
			return "NOT " + b.logic(m.Value, !negated, leaf)
		case "_or":
			operator = " OR "
		case "_and":
		default:
			return leaf(m, negated)
		}
		items := m.Value.([]any)
		return b.join(len(items), operator, func(i int) string { return b.at(i, func() string { return b.logic(items[i], negated, leaf) }) })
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

var (
	operators = map[string]string{
		"eq": "=", "neq": "<>", "gt": ">", "gte": ">=", "lt": "<", "lte": "<=", "in": "=", "nin": "<>",
		"contains": "@>", "containedin": "<@", "haskey": "?", "haskeysany": "?|", "haskeysall": "?&",
	}
	quantifiers = map[string]string{"in": "ANY ", "nin": "ALL "}
	text        = artifact.SQLType{Cast: "text", Base: "text"}
)

// failsOnJSONNull reports whether JSON's null fails the comparison by itself, so that the operand can stay as indexed.
func failsOnJSONNull(op string, v any) bool {
	switch op {
	case "eq", "contains", "haskey", "haskeysany":
		return true
	case "haskeysall":
		return !isEmpty(v)
	}
	return false
}

func (b *builder) compare(o operand, v any, negated bool) string {
	return b.each(v, func(m input.Member) string {
		op, expr, t, as := word(m.Name), o.expr, o.typ, o.as
		// JSON's null is null to a client, and so meets no comparison.
		if as.IsJSON() && (negated || !failsOnJSONNull(op, m.Value)) {
			expr = "nullif(" + expr + ", 'null')"
		}
		switch {
		case op == "isnull" && m.Value == true:
			return expr + " IS NULL"
		case op == "isnull":
			return expr + " IS NOT NULL"
		case as.IsSpatial():
			return b.spatial(o, op, m.Value, negated)
		case patterns[op] != "":
			return b.pattern(o, op, m.Value)
		case op == "in" || op == "nin":
			t, as = "["+t+"]", comparedAs(as, m.Value).ArrayOf()
		case op == "haskey":
			as = text
		case op == "haskeysany" || op == "haskeysall":
			t, as = "[String]", text.ArrayOf()
		case op == "contains" && as.Array && o.json != "" && !negated && t.Named() != "ID" && as.Base == "text" && !as.Nondeterministic:
			expr, as = "("+o.json+")", artifact.SQLType{Cast: "jsonb", Base: "jsonb"} // which a GIN index serves
		default:
			as = comparedAs(as, m.Value)
		}
		value := "(" + b.value(m.Value, t, as) + ")"
		if operators[op] == "<>" && o.as.OperatorSchema() != "" { // a type can have an order and lack this operator
			return "(NOT " + expr + infix(o.as, "=") + quantifiers[strings.TrimPrefix(op, "n")] + value + ")"
		}
		return expr + infix(o.as, operators[op]) + quantifiers[op] + value
	})
}

func isEmpty(v any) bool { return len(v.([]any)) == 0 }
