package config

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// federation reads [federation]. Entities is nil if the project leaves the choice to the compiler.
func federation(table *tomldoc.Node, requests artifact.Requests) *artifact.Federation {
	table.Only("enabled", "entities", "shareable")
	f := &artifact.Federation{Shareable: table.Get("shareable").Strings()}
	if n := table.Get("entities"); n != nil {
		f.Entities = append([]string{}, n.Strings()...)
	}
	if !transportEnabled(table, requests) {
		return nil
	}
	return f
}
