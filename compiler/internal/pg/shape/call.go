package shape

import (
	"cmp"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// call describes the result of a function, or of the operator it implements.
func (p *pass) call(s *scope, n *nodetree.Node, oid uint32) *value {
	f, typ := p.function(oid), typeOf(n)
	if f.body != nil && p.isJSON(typ) {
		// Parameters go by their types, so one derivation serves every call.
		return p.outputAs(f.body, 1, typ)
	}
	arg := func(i int) *value { return p.expr(s, argument(n, i)) }

	switch f.builtin {
	case "to_json", "to_jsonb", "row_to_json", "array_to_json", "array_remove":
		return arg(0)
	case "json_build_object", "jsonb_build_object":
		if n.Bool("funcvariadic") {
			return anyObject
		}
		return p.object(s, n.List("args"), objectRules{lastWins: typ == pgtype.JSONBOID})
	case "json_build_array", "jsonb_build_array":
		if n.Bool("funcvariadic") {
			return arrayOf(unknown)
		}
		return arrayOf(p.anyOf(s, n.List("args")))
	case "json_object", "jsonb_object":
		return anyObject
	case "jsonb_path_query_array":
		return arrayOf(unknown)
	case "json_strip_nulls", "jsonb_strip_nulls":
		return p.thin(arg(0))
	case "jsonb_concat":
		return p.concat(arg(0), arg(1))
	case "json_object_field", "jsonb_object_field":
		if key, ok := p.text(argument(n, 1)); ok {
			return p.get(arg(0).only(Object), key)
		}
		return p.child(arg(0).only(Object))
	case "json_array_element", "json_array_elements", "jsonb_array_elements":
		return p.child(arg(0).only(Array))
	case "jsonb_array_element":
		v := arg(0) // A jsonb scalar is its own element 0.
		return p.union(p.child(v.only(Array)), v.only(scalars))
	case "json_extract_path", "jsonb_extract_path":
		if path, ok := p.texts(argument(n, 1)); ok {
			return p.get(arg(0), path...)
		}
	case "jsonb_delete":
		return p.deleteKeys(arg(0).only(containers), argument(n, 1))
	case "jsonb_delete_path":
		if path, ok := p.texts(argument(n, 1)); ok {
			return p.remove(arg(0).only(containers), path...)
		}
		return p.thin(arg(0).only(containers))
	case "jsonb_set":
		if path, ok := p.texts(argument(n, 1)); ok {
			create := argument(n, 3)
			return p.set(arg(0).only(containers), path, arg(2), create == nil || isTrue(create))
		}
		return unknown.only(arg(0).kinds & containers)
	}
	return p.ofType(typ)
}

// argument returns the argument for parameter i, or nil if it is left to its
// default. Named arguments are stored in the order they were written.
func argument(call *nodetree.Node, i int) *nodetree.Node {
	for position, arg := range call.List("args") {
		if arg.Tag() == "NAMEDARGEXPR" {
			position, arg = arg.Int("argnumber"), arg.Child("arg")
		}
		if position == i {
			return arg
		}
	}
	return nil
}

// deleteKeys is v - keys, for one key, an array of them or an index.
func (p *pass) deleteKeys(v *value, keys *nodetree.Node) *value {
	if key, ok := p.text(keys); ok {
		return p.remove(v, key)
	}
	list, ok := p.texts(keys)
	if !ok {
		return p.thin(v)
	}
	for _, key := range list {
		v = p.remove(v, key)
	}
	return v
}

type objectRules struct {
	lastWins     bool // among duplicate keys
	absentOnNull bool
}

// object describes an object built from alternating keys and values.
func (p *pass) object(s *scope, args []*nodetree.Node, rules objectRules) *value {
	out := newObject()
	for ; len(args) >= 2; args = args[2:] {
		v := p.expr(s, args[1])
		switch key, constant := p.text(args[0]); {
		case !constant:
			out.open = true
			for key := range out.members {
				p.add(out, key, member{value: v})
			}
		case rules.lastWins && !rules.absentOnNull:
			out.members[key] = member{v, true}
		default:
			p.add(out, key, member{v, !rules.absentOnNull})
		}
	}
	return out
}

// constructor describes the SQL/JSON constructors of PostgreSQL 16 and later.
func (p *pass) constructor(s *scope, n *nodetree.Node) *value {
	const jsonObject, jsonArray, jsonObjectAgg, jsonArrayAgg = 1, 2, 3, 4 // JsonConstructorType
	if typ := typeOf(n); p.isJSON(typ) {
		switch n.Int("type") {
		case jsonObject:
			return p.object(s, n.List("args"), objectRules{lastWins: typ == pgtype.JSONBOID, absentOnNull: n.Bool("absent_on_null")})
		case jsonArray:
			return arrayOf(p.anyOf(s, n.List("args")))
		case jsonObjectAgg, jsonArrayAgg:
			return p.expr(s, n.Child("func"))
		}
	}
	return p.ofType(typeOf(n))
}

// aggregate describes an aggregate, plain or over a window.
func (p *pass) aggregate(s *scope, n *nodetree.Node) *value {
	switch p.function(cmp.Or(n.OID("aggfnoid"), n.OID("winfnoid"))).builtin {
	case "array_agg", "json_agg", "jsonb_agg", "json_agg_strict", "jsonb_agg_strict":
		arg := n.Child("args").Item(0)
		if arg.Tag() == "TARGETENTRY" {
			arg = arg.Child("expr")
		}
		out := arrayOf(p.expr(s, arg))
		out.origin = originOf(s, n)
		return out
	case "json_object_agg", "json_object_agg_strict", "json_object_agg_unique", "json_object_agg_unique_strict",
		"jsonb_object_agg", "jsonb_object_agg_strict", "jsonb_object_agg_unique", "jsonb_object_agg_unique_strict":
		return anyObject
	}
	return p.ofType(typeOf(n))
}

func originOf(s *scope, aggregate *nodetree.Node) origin {
	switch query := s.up(aggregate.Int("agglevelsup")).query; {
	case aggregate.Child("aggfilter") != nil:
		return nullWhenEmpty
	case aggregate.Tag() == "WINDOWFUNC":
		return notAggregated // The frame usually holds at least the current row.
	case query.Child("groupClause") != nil || query.Child("havingQual") != nil:
		return perGroup
	}
	return nullWhenEmpty
}
