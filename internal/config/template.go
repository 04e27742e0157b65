package config

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/tomldoc"
)

// Template is a setting that may refer to the environment as ${NAME} or ${NAME:-fallback}. Any other $ is text, as in
// a password.
type Template string

var reference = regexp.MustCompile(`\$\{([A-Za-z_][A-Za-z0-9_]*)(:-[^}]*)?\}`)

// UnsetError is a reference to a variable that is unset or empty and has no fallback.
type UnsetError struct {
	Name  string
	Whole bool // the reference is the whole setting
}

func (e *UnsetError) Error() string {
	return fmt.Sprintf("the environment variable %s is not set", e.Name)
}

// Expand returns the setting's value now.
func (t Template) Expand() (string, error) {
	var unset error
	text := reference.ReplaceAllStringFunc(string(t), func(ref string) string {
		m := reference.FindStringSubmatch(ref)
		value := os.Getenv(m[1])
		if value == "" && m[2] == "" && unset == nil {
			unset = &UnsetError{Name: m[1], Whole: ref == string(t)}
		}
		return cmp.Or(value, strings.TrimPrefix(m[2], ":-"))
	})
	return text, unset
}

func template(n *tomldoc.Node, fallback string) Template {
	text := n.Text(fallback)
	if strings.Contains(reference.ReplaceAllString(text, ""), "${") {
		n.Bad("%s has a malformed reference to the environment", n.Path).Fix("write ${NAME} or ${NAME:-fallback}")
	}
	return Template(text)
}
