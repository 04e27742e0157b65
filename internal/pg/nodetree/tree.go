package nodetree

import (
	"slices"
	"strings"
)

// Tree is one stored parse tree. It is parsed, or scanned for references, when that is first needed. A nil *Tree is empty.
// It is not safe for concurrent use.
type Tree struct {
	text       string
	parsed     bool
	root       *Node
	references *References
}

// New returns the tree for a value of pg_node_tree, or nil for the empty string.
func New(text string) *Tree {
	if text == "" {
		return nil
	}
	return &Tree{text: text}
}

// String returns the tree as PostgreSQL stores it.
func (t *Tree) String() string {
	if t == nil {
		return ""
	}
	return t.text
}

// Root returns the parsed tree, or nil if [Parse] cannot read it.
func (t *Tree) Root() *Node {
	if t == nil {
		return nil
	}
	if !t.parsed {
		t.root, _ = Parse(t.text)
		t.parsed = true
	}
	return t.root
}

// Select returns the last query of a view's rule or a function's body, which is the one that yields the result. It returns nil
// if that query is not a SELECT, or if the tree cannot be read.
func (t *Tree) Select() *Node {
	n := t.Root()
	for len(n.Items()) > 0 {
		n = n.Item(len(n.Items()) - 1)
	}
	if n.Tag() != "QUERY" || n.Int("commandType") != commandSelect {
		return nil
	}
	return n
}

// References is what a tree refers to anywhere in it. Each list has OIDs in order of appearance, without repeats.
//
// pg_depend cannot tell this. It leaves out PostgreSQL's own functions, and does not distinguish a table that is read from one
// whose row type is used.
type References struct {
	Relations []uint32 // before PostgreSQL 16 a view's rule also lists the view itself, as OLD and NEW
	Functions []uint32 // the functions and aggregates that it calls by name
	Operators []uint32 // the functions that implement its operators

	ReadsRole  bool // it has CURRENT_USER or a synonym
	ReadsClock bool // it has CURRENT_TIMESTAMP or the like
	Writes     bool // it has a statement other than SELECT
}

// References returns what the tree refers to. The caller must not modify the result.
//
// It scans the text for a few field names, which is much faster than parsing. Spaces in a user's identifiers are escaped,
// so an identifier cannot be mistaken for a field.
func (t *Tree) References() *References {
	if t == nil {
		return new(References)
	}
	if t.references == nil {
		t.references = scanReferences(t.text)
	}
	return t.references
}

func scanReferences(text string) *References {
	r := new(References)
	for {
		before, after, found := strings.Cut(text, " :")
		if !found {
			return r
		}
		field, value, _ := strings.Cut(after, " ")
		switch field {
		case "relid":
			r.Relations = addOID(r.Relations, leadingNumber(value))
		case "funcid", "aggfnoid", "winfnoid":
			r.Functions = addOID(r.Functions, leadingNumber(value))
		case "opfuncid":
			r.Operators = addOID(r.Operators, leadingNumber(value))
		case "commandType":
			r.Writes = r.Writes || leadingNumber(value) > commandSelect
		case "op":
			if strings.HasSuffix(before, "{SQLVALUEFUNCTION") {
				op := leadingNumber(value)
				r.ReadsRole = r.ReadsRole || op >= OpCurrentRole && op <= opUser
				r.ReadsClock = r.ReadsClock || op < OpCurrentRole
			}
		}
		text = after
	}
}

// addOID appends an OID to a list, unless it is 0 or already there.
func addOID(list []uint32, oid uint32) []uint32 {
	if oid == 0 || slices.Contains(list, oid) {
		return list
	}
	return append(list, oid)
}

func leadingNumber(text string) (n uint32) {
	for i := 0; i < len(text) && text[i] >= '0' && text[i] <= '9'; i++ {
		n = n*10 + uint32(text[i]-'0')
	}
	return n
}
