package shape

import (
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// call describes the result of a function or an operator.
func (d *Deriver) call(s *scope, n *nodetree.Node) *value {
	typ := typeOf(n)
	if d.isJSON(typ) {
		// In a body, a parameter is described only by its type and by whether it can be NULL, so most calls share one derivation.
		if body := d.bodyScope(s, n); body != nil {
			return d.outputAs(body, 1, typ)
		}
	}
	arg := func(i int) *value { return d.expr(s, argument(n, i)) }

	switch d.catalog.BuiltinName(n.Callee()) {
	case "to_json", "to_jsonb", "row_to_json", "array_to_json":
		return arg(0)
	case "array_remove":
		out := arg(0).clone()
		if argument(n, 1).Bool("constisnull") {
			out.elemNull = nil
		}
		return out
	case "json_build_object", "jsonb_build_object":
		if n.Bool("funcvariadic") {
			return anyObject
		}
		return d.object(s, n.List("args"), objectRules{lastWins: typ == pgtype.JSONBOID})
	case "json_build_array", "jsonb_build_array":
		if n.Bool("funcvariadic") {
			return arrayOf(unknown)
		}
		return d.array(s, n.List("args")...)
	case "json_object", "jsonb_object":
		return anyObject
	case "jsonb_path_query_array":
		return arrayOf(unknown)
	case "json_strip_nulls", "jsonb_strip_nulls":
		return d.removeKeys(arg(0), true)
	case "jsonb_concat":
		return d.concat(arg(0), arg(1))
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
	if d.isJSON(typ) {
		return d.extract(s, n)
	}
	return d.ofType(typ)
}

// extract describes what an operator such as -> or ->> takes out of JSON, before any conversion to text. The result of any other
// call is unknown.
func (d *Deriver) extract(s *scope, n *nodetree.Node) *value {
	from := func() *value { return d.expr(s, argument(n, 0)) }
	switch strings.TrimSuffix(d.catalog.BuiltinName(n.Callee()), "_text") {
	case "json_object_field", "jsonb_object_field":
		if key, ok := d.text(argument(n, 1)); ok {
			return d.get(from().only(Object), key)
		}
		return d.child(from().only(Object))
	case "json_array_element", "json_array_elements", "jsonb_array_elements":
		return d.child(from().only(Array))
	case "jsonb_array_element":
		v := from() // A jsonb scalar is its own element 0.
		return d.union(d.child(v.only(Array)), v.only(scalars))
	case "json_extract_path", "jsonb_extract_path":
		if path, ok := d.texts(argument(n, 1)); ok {
			return d.get(from(), path...)
		}
	}
	return unknown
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
		m := d.memberOf(s, args[1])
		if rules.absentOnNull {
			m.always, m.null, m.absent = false, nil, m.null
		}
		key, constant := d.text(args[0])
		switch {
		case !constant: // the key could be a new one, or any of the earlier ones
			out.open = true
			for key := range out.members {
				d.add(out, key, member{value: m.value})
			}
		case rules.lastWins && !rules.absentOnNull:
			out.members[key] = m
		default:
			d.add(out, key, m)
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
			out := d.array(s, n.List("args")...)
			if n.Bool("absent_on_null") {
				out.elemNull = nil
			}
			return out
		case jsonObjectAgg, jsonArrayAgg:
			return d.expr(s, n.Child("func"))
		}
	}
	return d.ofType(typ)
}
