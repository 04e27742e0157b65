package sqlgen

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

var (
	pathStep  = regexp.MustCompile(`^(?:\.([^.\[\]*?()"'$@]+)|\.?\[(-?\d+)\]|\.?\['((?:[^'\\]|\\['\\])*)'\]|\.?\["((?:[^"\\]|\\["\\])*)"\])`)
	unescaper = strings.NewReplacer(`\\`, `\`, `\'`, `'`, `\"`, `"`)
)

// parsePath reads the keys and indexes of a JSONPath that selects one value. The $ and the first dot may be left out.
func parsePath(path string) (steps []any, problem string) {
	rest, rooted := strings.CutPrefix(path, "$")
	if !rooted && !strings.HasPrefix(rest, ".") && !strings.HasPrefix(rest, "[") {
		rest = "." + rest
	}
	for steps = []any{}; rest != ""; {
		m := pathStep.FindStringSubmatch(rest)
		switch {
		case path == "" || !utf8.ValidString(rest):
			return nil, "it is empty, or is not text"
		case m == nil:
			return nil, "cannot read " + input.Quote(rest)
		case len(steps) == input.MaxDepth:
			return nil, "it has too many steps"
		}
		steps, rest = append(steps, m[1]+m[2]+unescaper.Replace(m[3]+m[4])), rest[len(m[0]):]
	}
	return steps, ""
}
