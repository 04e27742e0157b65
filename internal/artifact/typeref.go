package artifact

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// TypeRef is a type in GraphQL's notation, such as "[Post!]!".
type TypeRef string

// Named returns the name of the type, without list brackets and exclamation marks.
func (t TypeRef) Named() string { return strings.Trim(string(t), "[]!") }

// NonNull reports whether t ends in "!".
func (t TypeRef) NonNull() bool { return strings.HasSuffix(string(t), "!") }

// Nullable returns t without its final "!".
func (t TypeRef) Nullable() TypeRef { return TypeRef(strings.TrimSuffix(string(t), "!")) }

// IsList reports whether t is a list.
func (t TypeRef) IsList() bool { return strings.HasPrefix(string(t), "[") }

// Elem returns the type of a list's elements.
func (t TypeRef) Elem() TypeRef {
	list := t.Nullable()
	return list[1 : len(list)-1]
}

// Valid reports whether t is well formed.
func (t TypeRef) Valid() bool {
	for t.IsList() {
		if !strings.HasSuffix(string(t.Nullable()), "]") {
			return false
		}
		t = t.Elem()
	}
	return names.Valid(string(t.Nullable()))
}
