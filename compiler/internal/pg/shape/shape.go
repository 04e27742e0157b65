// Package shape works out from the catalog what JSON a column can hold, and what a function can return.
//
// A [Deriver] evaluates a view's parse tree on shapes instead of on values. Take this view:
//
//	SELECT jsonb_build_object('id', p.id, 'tags', (SELECT jsonb_agg(t.name) FROM tag t)) - 'id' AS data FROM post p
//
// A column of a table has the shape of its SQL type, so t.name is a string. Each JSON function and operator has a rule that gives
// the shape of its result from the shapes of its arguments. jsonb_agg makes an array of strings, jsonb_build_object makes an
// object with two keys, and the operator - removes one. So data is an object whose only key is tags. CASE, COALESCE and UNION give
// the union of their branches. References to subqueries, other views and functions with SQL-standard bodies are followed. Any
// other expression has the shape of its SQL type, which for json and jsonb is unknown.
//
// [Deriver.Call] evaluates the body of a function in PL/pgSQL or SQL by the same rules. There the literals and objects that the
// body writes are kept apart as choices, each with its line. [Call.Responses] lists the statuses that a mutation can return.
//
// The Deriver reads no rows and calls none of the user's functions, so it works on an empty database and needs no privileges.
//
// The files named null*.go work out nulls, and those named body*.go evaluate bodies. The others derive the shapes of views, and have
// the rules that all three share. They are one package because a view's shapes and its nulls depend on each other.
//
// A shape may allow more than the column ever holds, but never less. Whatever cannot be proved is left unknown, or open to more
// keys. A materialized view is assumed to have been refreshed since the views and functions under it last changed.
//
// # Nulls
//
// A [Null] is a reason that a column, a key or an element can be null: a nullable column, an outer join, a scalar subquery, an
// aggregate over no rows, or a NULL that is written out. null.go has a rule for each kind of expression. The rules consult the
// facts that hold where the expression is written (null_facts.go). In this query, the CASE shows that the join has found an author, so
// only the constraints of a.name decide whether it can be NULL:
//
//	SELECT CASE WHEN a.id IS NOT NULL THEN jsonb_build_object('name', a.name) END FROM post p LEFT JOIN author a ON a.id = p.author
//
// A foreign key can show that a join always finds a row (null_match.go). A reason is left out only if it is proved not to apply, or if
// it is hidden in what the definitions do not show, such as stored JSON or a function whose body is a string.
package shape

import (
	"strings"

	"github.com/tidwall/gjson"
)

// Kind is a set of JSON kinds. Null is always possible, so it is not among them.
type Kind uint8

// The kinds of JSON value.
const (
	String Kind = 1 << iota
	Number
	Boolean
	Object
	Array
)

// KindOf returns the kind of a JSON value, or 0 for null.
func KindOf(v gjson.Result) Kind {
	switch {
	case v.IsObject():
		return Object
	case v.IsArray():
		return Array
	}
	return scalarKinds[v.Type]
}

var scalarKinds = map[gjson.Type]Kind{gjson.String: String, gjson.Number: Number, gjson.True: Boolean, gjson.False: Boolean}

// String describes the set for a diagnostic: "a number or an object".
func (k Kind) String() string {
	var names []string
	for i, name := range []string{"a string", "a number", "a boolean", "an object", "an array"} {
		if k&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	last := len(names) - 1
	switch last {
	case -1:
		return "null"
	case 0:
		return names[0]
	default:
		return strings.Join(names[:last], ", ") + " or " + names[last]
	}
}

// Shape describes a set of JSON values. A nil *Shape is unknown: any value.
//
// Shapes share their parts and must not be modified. They contain no cycles.
type Shape struct {
	// Kinds is empty for a value that is always null. It includes unlikely kinds too. A numeric or a float may be the string
	// "NaN", and an element of an array column may itself be an array.
	Kinds Kind
	// Type is the OID of the SQL type a scalar was made from, with domains
	// resolved to their base. It is 0 if unknown or mixed.
	Type uint32
	// Collation is the OID of the collation of the text that a scalar was made from. It is 0 if that is the default, unknown
	// or mixed.
	Collation uint32
	// Keys holds each key an object may have. A nil value is a key of unknown shape.
	Keys map[string]*Shape
	// Open says that an object may have other keys too.
	Open bool
	// Elem describes an array's elements. It has no Kinds if the array is always empty.
	Elem *Shape
	// Nulls says, for each key that an object may lack or have null for, why that is. ElemNull says why an element can be null.
	Nulls    map[string]*Null
	ElemNull *Null

	members map[string]member

	// The rest is set only by [Deriver.Call].

	// Written is set for a literal or an object that is written in a body.
	Written *Written
	// Choices has the shapes that this one is the union of, if any of them is written in a body.
	Choices []*Shape
	// Doubtful marks a choice that may never get here. It is a default that later statements can replace, or a condition that
	// could not be decided may rule it out.
	Doubtful bool
}
