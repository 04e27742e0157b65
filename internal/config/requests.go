package config

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/tomldoc"
)

func requests(*tomldoc.Node, string) artifact.Requests { return artifact.Requests{} }
