package nodetree

import (
	"slices"
	"strings"
)

// Equal reports whether two trees are the same, apart from where they were written.
func (n *Node) Equal(other *Node) bool {
	if n == nil || other == nil {
		return n == other
	}
	sameField := func(a, b field) bool {
		return a.name == b.name && (IsPosition(a.name) || a.atom == b.atom && a.child.Equal(b.child))
	}
	return n.tag == other.tag && n.atom == other.atom &&
		slices.EqualFunc(n.fields, other.fields, sameField) && slices.EqualFunc(n.items, other.items, (*Node).Equal)
}

// IsPosition reports whether a field of a parse tree records a position in the source text.
func IsPosition(field string) bool {
	return strings.HasSuffix(field, "location") || strings.HasSuffix(field, "list_start") || strings.HasSuffix(field, "list_end") || field == "stmt_len"
}
