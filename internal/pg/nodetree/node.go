// Package nodetree reads pg_node_tree, the text in which PostgreSQL stores the parse trees of views, policies, defaults
// and SQL-standard function bodies.
//
// A node is a tag and named fields between braces, and a list is written in parentheses. The condition a = b is stored
// roughly like this:
//
//	{OPEXPR :opfuncid 65 :args ({VAR :varno 1 :varattno 2} {VAR :varno 2 :varattno 1})}
//
// A query lists what it reads in its range table, and a VAR refers to column varattno of entry varno there. So for the
// node above, n.List("args")[0].Int("varattno") is 2. The tags and fields are those of PostgreSQL's parsenodes.h and primnodes.h.
//
// The parser knows the notation but not the nodes, so fields may come and go between server versions. Every accessor accepts
// a nil node or a missing field, and returns the zero value.
package nodetree

import "strconv"

// Node is a tagged node such as {VAR :varno 1}, a list, or an atom in a list.
// The null pointer, written <>, is a nil *Node.
type Node struct {
	tag    string
	fields []field
	items  []*Node
	atom   string
}

// A field holds an atom directly, which saves allocating a Node for most fields.
type field struct {
	name  string
	atom  string
	child *Node
}

// Tag returns the node's type, such as "FUNCEXPR", as PostgreSQL 16 and later spell it.
func (n *Node) Tag() string {
	if n == nil {
		return ""
	}
	return n.tag
}

// Items returns the elements of a list. Lists of integers, OIDs and bits keep
// their leading i, o or b.
func (n *Node) Items() []*Node {
	if n == nil {
		return nil
	}
	return n.items
}

// Item returns the element of a list at index i, or nil if there is none.
func (n *Node) Item(i int) *Node {
	if items := n.Items(); 0 <= i && i < len(items) {
		return items[i]
	}
	return nil
}

// Atom returns the text of a list element, without quotes or escapes.
func (n *Node) Atom() string {
	if n == nil {
		return ""
	}
	return n.atom
}

// Fields returns the names of a node's fields, in order.
func (n *Node) Fields() (names []string) {
	if n != nil {
		for _, f := range n.fields {
			names = append(names, f.name)
		}
	}
	return names
}

// Child returns the node or list in a field.
func (n *Node) Child(name string) *Node { return n.field(name).child }

// List returns the elements of the list in a field.
func (n *Node) List(name string) []*Node { return n.Child(name).Items() }

// Children returns the elements of a list, or the nodes and lists in a node's fields.
func (n *Node) Children() []*Node {
	if n == nil || n.fields == nil {
		return n.Items()
	}
	var children []*Node
	for _, f := range n.fields {
		if f.child != nil {
			children = append(children, f.child)
		}
	}
	return children
}

// Text returns the text of a field, without escapes.
func (n *Node) Text(name string) string { return n.field(name).atom }

// Datum returns the bytes of a constant, in the server's internal format.
func (n *Node) Datum(name string) []byte { return []byte(n.field(name).atom) }

// Bool returns a boolean field.
func (n *Node) Bool(name string) bool { return n.Text(name) == "true" }

// Int returns an integer or enum field.
func (n *Node) Int(name string) int {
	i, _ := strconv.Atoi(n.Text(name))
	return i
}

// OID returns an object identifier field.
func (n *Node) OID(name string) uint32 {
	oid, _ := strconv.ParseUint(n.Text(name), 10, 32)
	return uint32(oid)
}

func (n *Node) field(name string) field {
	if n != nil {
		for _, f := range n.fields {
			if f.name == name {
				return f
			}
		}
	}
	return field{}
}
