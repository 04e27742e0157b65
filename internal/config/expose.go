package config

import (
	"path"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Expose is [expose]: which relations and functions are declared from the catalog.
type Expose struct {
	Schemas          []string
	Include, Exclude []string // patterns for path.Match, or signatures
	BypassRLS        []string // likewise; these may bypass row-level security
	MutationForm     string   // "plain", "relay" or "none"; empty if it is not set
	StrictFunctions  bool
	Names            []FunctionName
	Keys             []Key
	Pos              diag.Pos // for findings about what is exposed
}

// FunctionName gives an exposed function its GraphQL name.
type FunctionName struct {
	Function, Name string // Function may be a signature
	Pos            diag.Pos
}

// Key declares the columns that identify the rows of an exposed relation. If Columns is empty, the relation has no key.
type Key struct {
	Relation string // with or without its schema
	Columns  []string
	Pos      diag.Pos
}

func expose(table *tomldoc.Node) Expose {
	table.Only("schemas", "include", "exclude", "mutations", "strict_functions", "names", "keys", "bypass_rls", "accept")
	e := Expose{
		Schemas:         table.Get("schemas").Strings(),
		Include:         patterns(table.Get("include")),
		Exclude:         patterns(table.Get("exclude")),
		BypassRLS:       patterns(table.Get("bypass_rls")),
		StrictFunctions: table.Get("strict_functions").Bool(true),
	}
	if n := table.Get("mutations"); n != nil {
		e.MutationForm = n.OneOf("plain", "relay", "none")
	}
	for _, n := range table.Get("keys").Entries() {
		if n.IsTable() {
			n.Bad("%s is a table", n.Path).Fix(`put quotes around a key with a dot in it, as in "api.orders" = ["id"]`)
		} else {
			e.Keys = append(e.Keys, Key{n.Key, n.Strings(), n.Pos})
		}
	}
	for _, n := range table.Get("names").Entries() {
		if n.IsTable() {
			n.Bad("%s is a table", n.Path).Fix(`put quotes around a key with a dot in it, as in "api.area" = "square"`)
			continue
		}
		name := n.Text("")
		if n.IsString() {
			e.Names = append(e.Names, FunctionName{n.Key, name, n.Pos})
		}
	}
	if e.Schemas != nil {
		e.Pos = table.Get("schemas").Pos
	} else if e.Include != nil || e.Exclude != nil || e.BypassRLS != nil || e.Names != nil || e.Keys != nil || e.MutationForm == "relay" {
		table.Bad("expose has no schemas").Fix(`name them, as in schemas = ["api"]`)
	}
	return e
}

func patterns(n *tomldoc.Node) []string {
	all := n.Strings()
	for _, pattern := range all {
		if _, err := path.Match(pattern, ""); err != nil && !IsSignature(pattern) {
			n.Bad("%q is not a pattern", pattern).Fix("use names, with * for any text, ? for one character and [a-z] for one of a set")
		}
	}
	return all
}

// IsSignature reports whether a pattern names one overload of a function.
func IsSignature(pattern string) bool { return strings.HasSuffix(pattern, ")") }
