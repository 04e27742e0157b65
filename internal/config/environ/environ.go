// Package environ expands references to environment variables in settings. It is separate from config so that the
// runtime can use it without linking a TOML parser.
package environ

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strings"
)

// Template is a setting that may refer to the environment as ${NAME} or ${NAME:-fallback}. Any other $ is literal, as
// it may be in a password.
type Template string

var reference = regexp.MustCompile(`\$\{([A-Za-z_][A-Za-z0-9_]*)(:-[^}]*)?\}`)

// UnsetError reports a reference to a variable that is unset or empty and has no fallback.
type UnsetError struct {
	Name  string
	Whole bool // the reference is the whole setting
}

func (e *UnsetError) Error() string {
	return fmt.Sprintf("the environment variable %s is not set", e.Name)
}

// Expand returns the setting with each reference replaced by the variable's current value. The error is an [UnsetError].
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

// Malformed reports whether the setting has a ${ that does not start a valid reference.
func (t Template) Malformed() bool {
	return strings.Contains(reference.ReplaceAllString(string(t), ""), "${")
}

// Refers reports whether the setting depends on the environment.
func (t Template) Refers() bool { return reference.MatchString(string(t)) }

// Opaque reports whether the setting is exactly one ${NAME} with no fallback, and so reveals nothing about its value.
func (t Template) Opaque() bool {
	m := reference.FindStringSubmatch(string(t))
	return m != nil && m[0] == string(t) && m[2] == ""
}
