package config

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/tomldoc"
)

func auth(*tomldoc.Node, string) *artifact.Auth { return nil }
