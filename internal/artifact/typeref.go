package artifact

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// TypeRef is a type in GraphQL's notation, such as "[Post!]!".
type TypeRef string

// Named returns the name inside any lists.
func (t TypeRef) Named() string { return strings.Trim(string(t), "[]!") }

// NonNull reports whether t itself excludes null.
func (t TypeRef) NonNull() bool { return strings.HasSuffix(string(t), "!") }

// Nullable returns t with null allowed.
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
