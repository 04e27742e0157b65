package tomldecl

import (
	"cmp"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

var lookupArgKeys = []string{"type", "default", "matches", "inject", "validate", "secret"}

// lookup reads a lookup, and adds it to the declarations.
func (r reader) lookup(n *tomldoc.Node) {
	checkKeys(n, "returns", "args", "roles", "list_args", "where_input")
	returns := required(n, "returns", `returns = "[Post!]!"`)
	op := &artifact.Operation{Name: n.Key, Doc: r.doc(n), Args: r.fields(n.Get("args"), lookupArgKeys), Returns: typeRef(returns)}
	r.Mark(op, n.Pos)
	r.Mark(&op.Returns, cmp.Or(returns, n).Pos)

	var listArgs []string
	if list := n.Get("list_args"); list != nil {
		listArgs = append([]string{}, list.Strings()...)
	}
	r.AddLookup(op, listArgs, n.Get("where_input").Bool(false), cmp.Or(n.Get("list_args"), n.Get("where_input"), n).Pos)
}
