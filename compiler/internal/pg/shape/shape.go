// Package shape works out what JSON a column can hold, from the catalog alone.
//
// A [Deriver] reads a view's parse tree and follows each expression to the
// shape of its value. It reads no rows and calls no functions of the user's,
// so it works on an empty database and needs no privileges.
//
// A shape may allow more than the column ever holds, but never less: whatever
// cannot be proven is left unknown or open. A materialized view is taken to
// have been refreshed since the views and functions under it last changed.
package shape

import "strings"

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

// String describes the set for a diagnostic: "a number or an object".
func (k Kind) String() string {
	var names []string
	for i, name := range []string{"a string", "a number", "a boolean", "an object", "an array"} {
		if k&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	switch last := len(names) - 1; last {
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
// Shapes share their parts and must not be modified. They hold no cycles.
type Shape struct {
	// Kinds is empty for a value that is always null. It is what the value may
	// be, not what it is likely to be: numeric and float types include String,
	// for "NaN", and the elements of an array column include Array.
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
	// NullWhenEmpty marks an aggregated array that is certain to be NULL,
	// rather than [], when there are no rows to aggregate.
	NullWhenEmpty bool
}
