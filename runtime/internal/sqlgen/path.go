package sqlgen

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

var (
	// pathStep matches .key, [index], ['key'] or ["key"], with one group for each form.
	pathStep  = regexp.MustCompile(`^(?:\.([^.\[\]*?()"'$@]+)|\.?\[(-?\d+)\]|\.?\['((?:[^'\\]|\\['\\])*)'\]|\.?\["((?:[^"\\]|\\["\\])*)"\])`)
	unescaper = strings.NewReplacer(`\\`, `\`, `\'`, `'`, `\"`, `"`)
)

// parsePath parses a JSONPath that selects one value, and returns its keys and indexes. The $ and the first dot are
// optional. If the path is invalid, problem says why.
func parsePath(path string) (steps []any, problem string) {
	rest, rooted := strings.CutPrefix(path, "$")
	if !rooted && !strings.HasPrefix(rest, ".") && !strings.HasPrefix(rest, "[") {
		rest = "." + rest
	}
	steps = []any{}
	for rest != "" {
		m := pathStep.FindStringSubmatch(rest)
		switch {
		case path == "" || !utf8.ValidString(rest):
			return nil, "it is empty, or is not text"
		case m == nil:
			return nil, "cannot read " + input.Quote(rest)
		case len(steps) == input.MaxDepth:
			return nil, "it has too many steps"
		}
		steps = append(steps, m[1]+m[2]+unescaper.Replace(m[3]+m[4])) // only one group has matched
		rest = rest[len(m[0]):]
	}
	return steps, ""
}
