package inspect

import (
	"slices"
	"strings"
)

const (
	commandSelect = 1 // the commands after it write

	// The operations of a SQLVALUEFUNCTION node that give the current role. Those before them read the clock.
	opCurrentRole = 9
	opUser        = 11
)

// addTree adds what a stored parse tree, in the text form of pg_node_tree, refers to. The catalog's dependencies would not
// do, since they leave out PostgreSQL's own functions, and do not tell a table that is read from one whose type is used.
//
// Names in a tree have their spaces escaped, so none can pass for a field.
func (d *definition) addTree(tree string) {
	for {
		before, after, found := strings.Cut(tree, " :")
		if !found {
			return
		}
		field, value, _ := strings.Cut(after, " ")
		switch field {
		case "relid":
			d.relations = addOID(d.relations, leadingNumber(value))
		case "funcid", "aggfnoid", "winfnoid":
			d.functions = addOID(d.functions, leadingNumber(value))
		case "opfuncid":
			d.operators = addOID(d.operators, leadingNumber(value))
		case "commandType":
			d.writes = d.writes || leadingNumber(value) > commandSelect
		case "op":
			if op := leadingNumber(value); strings.HasSuffix(before, "{SQLVALUEFUNCTION") {
				d.readsRole = d.readsRole || op >= opCurrentRole && op <= opUser
				d.readsClock = d.readsClock || op < opCurrentRole
			}
		}
		tree = after
	}
}

func leadingNumber(text string) (n uint32) {
	for i := 0; i < len(text) && text[i] >= '0' && text[i] <= '9'; i++ {
		n = n*10 + uint32(text[i]-'0')
	}
	return n
}

func addOID(list []uint32, oid uint32) []uint32 {
	if oid == 0 || slices.Contains(list, oid) {
		return list
	}
	return append(list, oid)
}
