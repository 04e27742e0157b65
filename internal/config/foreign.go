package config

import (
	"cmp"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// IsFraiseQL reports whether a TOML document is a project of FraiseQL, whose file has the same name as ours.
func IsFraiseQL(doc *tomldoc.Node) bool {
	if cmp.Or(doc.Get("lookups"), doc.Get("expose"), doc.Get("schema").Get("packages")) != nil {
		return false
	}
	operations := slices.Concat(tables(doc.Get("queries")), tables(doc.Get("mutations")))
	if anyHas(operations, "returns") {
		return false
	}
	theirs := cmp.Or(doc.Get("project"), doc.Get("fraiseql"), doc.Get("security"), doc.Get("includes"), doc.Get("domain_discovery"),
		doc.Get("inject_defaults"), doc.Get("query_defaults"), doc.Get("schema").Get("database_target"), doc.Get("schema").Get("version"))
	return theirs != nil || anyHas(operations, "return_type")
}

// tables returns the entries of n, and reports nothing if it is not a table.
func tables(n *tomldoc.Node) []*tomldoc.Node {
	if !n.IsTable() {
		return nil
	}
	return n.Entries()
}

func anyHas(tables []*tomldoc.Node, key string) bool {
	return slices.ContainsFunc(tables, func(n *tomldoc.Node) bool { return n.Get(key) != nil })
}
