package config

import (
	"path"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/tomldoc"
)

// Expose says what is declared from the catalog.
type Expose struct {
	Schemas          []string
	Include, Exclude []string // patterns for path.Match
	Pos              diag.Pos // for findings about what is exposed
}

func expose(table *tomldoc.Node) Expose {
	table.Only("schemas", "include", "exclude")
	e := Expose{Schemas: table.Get("schemas").Strings(), Include: patterns(table.Get("include")), Exclude: patterns(table.Get("exclude"))}
	if e.Schemas != nil {
		e.Pos = table.Get("schemas").Pos
	} else if e.Include != nil || e.Exclude != nil {
		table.Bad("expose has no schemas").Fix(`name them, as in schemas = ["api"]`)
	}
	return e
}

func patterns(n *tomldoc.Node) []string {
	all := n.Strings()
	for _, pattern := range all {
		if _, err := path.Match(pattern, ""); err != nil {
			n.Bad("%q is not a pattern", pattern).Fix("use names, with * for any text, ? for one character and [a-z] for one of a set")
		}
	}
	return all
}
