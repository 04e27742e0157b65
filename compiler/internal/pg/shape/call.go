package shape

import (
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// call describes the result of a function or an operator.
func (d *Deriver) call(s *scope, n *nodetree.Node) *value {
	f, typ := d.catalog.Function(n.Callee()), typeOf(n)
	if f != nil && d.isJSON(typ) {
		// In a body, a parameter is described by its type alone, so one derivation is valid for every call.
		if body := d.scopeOf(f.Body().Tree); body != nil {
			return d.outputAs(body, 1, typ)
		}
	}
	arg := func(i int) *value { return d.expr(s, argument(n, i)) }

	switch d.catalog.BuiltinName(n.Callee()) {
	case "to_json", "to_jsonb", "row_to_json", "array_to_json", "array_remove":
		return arg(0)
	case "json_build_object", "jsonb_build_object":
		if n.Bool("funcvariadic") {
			return anyObject
		}
		return d.object(s, n.List("args"), objectRules{lastWins: typ == pgtype.JSONBOID})
	case "json_build_array", "jsonb_build_array":
		if n.Bool("funcvariadic") {
			return arrayOf(unknown)
		}
		return arrayOf(d.anyOf(s, n.List("args")))
	case "json_object", "jsonb_object":
		return anyObject
	case "jsonb_path_query_array":
		return arrayOf(unknown)
	case "json_strip_nulls", "jsonb_strip_nulls":
		return d.optionalKeys(arg(0))
	case "jsonb_concat":
		return d.concat(arg(0), arg(1))
	case "json_object_field", "jsonb_object_field":
		if key, ok := d.text(argument(n, 1)); ok {
			return d.get(arg(0).only(Object), key)
		}
		return d.child(arg(0).only(Object))
	case "json_array_element", "json_array_elements", "jsonb_array_elements":
		return d.child(arg(0).only(Array))
	case "jsonb_array_element":
		v := arg(0) // A jsonb scalar is its own element 0.
		return d.union(d.child(v.only(Array)), v.only(scalars))
	case "json_extract_path", "jsonb_extract_path":
		if path, ok := d.texts(argument(n, 1)); ok {
			return d.get(arg(0), path...)
		}
	case "jsonb_delete":
		return d.deleteKeys(arg(0).only(containers), argument(n, 1))
	case "jsonb_delete_path":
		if path, ok := d.texts(argument(n, 1)); ok {
			return d.remove(arg(0).only(containers), path...)
		}
		return d.optionalKeys(arg(0).only(containers))
	case "jsonb_set":
		if path, ok := d.texts(argument(n, 1)); ok {
			create := argument(n, 3)
			return d.set(arg(0).only(containers), path, arg(2), create == nil || create.IsTrue())
		}
		return unknown.only(arg(0).kinds & containers)
	}
	return d.ofType(typ)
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

// deleteKeys describes v - keys, where keys is one key, an array of keys or an index.
func (d *Deriver) deleteKeys(v *value, keys *nodetree.Node) *value {
	if key, ok := d.text(keys); ok {
		return d.remove(v, key)
	}
	list, ok := d.texts(keys)
	if !ok {
		return d.optionalKeys(v)
	}
	for _, key := range list {
		v = d.remove(v, key)
	}
	return v
}

// objectRules are the ways in which the functions that build an object differ.
type objectRules struct {
	lastWins     bool // of duplicate keys only the last is kept, as in jsonb
	absentOnNull bool // a key whose value is null is left out
}

// object describes an object built from alternating keys and values.
func (d *Deriver) object(s *scope, args []*nodetree.Node, rules objectRules) *value {
	out := newObject()
	for ; len(args) >= 2; args = args[2:] {
		v := d.expr(s, args[1])
		key, constant := d.text(args[0])
		switch {
		case !constant: // the key could be a new one, or any of the earlier ones
			out.open = true
			for key := range out.members {
				d.add(out, key, member{value: v})
			}
		case rules.lastWins && !rules.absentOnNull:
			out.members[key] = member{v, true}
		default:
			d.add(out, key, member{v, !rules.absentOnNull})
		}
	}
	return out
}

// constructor describes the SQL/JSON constructors of PostgreSQL 16 and later.
func (d *Deriver) constructor(s *scope, n *nodetree.Node) *value {
	const jsonObject, jsonArray, jsonObjectAgg, jsonArrayAgg = 1, 2, 3, 4 // JsonConstructorType
	typ := typeOf(n)
	if d.isJSON(typ) {
		switch n.Int("type") {
		case jsonObject:
			return d.object(s, n.List("args"), objectRules{lastWins: typ == pgtype.JSONBOID, absentOnNull: n.Bool("absent_on_null")})
		case jsonArray:
			return arrayOf(d.anyOf(s, n.List("args")))
		case jsonObjectAgg, jsonArrayAgg:
			return d.expr(s, n.Child("func"))
		}
	}
	return d.ofType(typ)
}

// aggregate describes an aggregate, plain or over a window.
func (d *Deriver) aggregate(s *scope, n *nodetree.Node) *value {
	switch d.catalog.BuiltinName(n.Callee()) {
	case "array_agg", "json_agg", "jsonb_agg", "json_agg_strict", "jsonb_agg_strict":
		arg := n.Child("args").Item(0)
		if arg.Tag() == "TARGETENTRY" {
			arg = arg.Child("expr")
		}
		out := arrayOf(d.expr(s, arg))
		out.origin = originOf(s, n)
		return out
	case "json_object_agg", "json_object_agg_strict", "json_object_agg_unique", "json_object_agg_unique_strict",
		"jsonb_object_agg", "jsonb_object_agg_strict", "jsonb_object_agg_unique", "jsonb_object_agg_unique_strict":
		return anyObject
	}
	return d.ofType(typeOf(n))
}

// originOf returns what an aggregate gives when it has no rows to aggregate.
func originOf(s *scope, aggregate *nodetree.Node) origin {
	query := s.up(aggregate.Int("agglevelsup")).query
	switch {
	case aggregate.Child("aggfilter") != nil:
		return nullWhenEmpty
	case aggregate.Tag() == "WINDOWFUNC":
		return notAggregated // The frame usually holds at least the current row.
	case query.Child("groupClause") != nil || query.Child("havingQual") != nil:
		return perGroup
	}
	return nullWhenEmpty
}
