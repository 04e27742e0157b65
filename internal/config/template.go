package config

import (
	"github.com/fraiseql-go/fraiseql/internal/config/environ"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

type (
	// Template is a setting that may refer to the environment.
	Template = environ.Template
	// UnsetError reports a reference to a variable that has no value.
	UnsetError = environ.UnsetError
)

// template reads a string that may refer to the environment.
func template(n *tomldoc.Node, fallback string) Template {
	t := Template(n.Text(fallback))
	if t.Malformed() {
		n.Bad("%s has a malformed reference to the environment", n.Path).Fix("write ${NAME} or ${NAME:-fallback}")
	}
	return t
}
