package sqlgen

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

func FuzzParsePath(f *testing.F) {
	for _, path := range []string{"", "$", "a.b", "$.lines[0].city", `['a.b'][-1]`, `$["it\"s"].['\\']`, "$..a", "a[*]", "é\xff", strings.Repeat(".a", 65)} {
		f.Add(path)
	}
	bracketed := func(steps ...any) string {
		path := "$"
		for _, step := range steps {
			path += "['" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(step.(string)) + "']"
		}
		return path
	}
	f.Fuzz(func(t *testing.T, text string) {
		if steps, _ := parsePath(bracketed(text)); utf8.ValidString(text) && !slices.Equal(steps, []any{text}) {
			t.Errorf("the key %q is read as %q", text, steps)
		}
		steps, problem := parsePath(text)
		if (steps == nil) == (problem == "") || len(steps) > input.MaxDepth || steps != nil && !utf8.ValidString(text) {
			t.Fatalf("%q gives %q and the problem %q", text, steps, problem)
		}
		if again, _ := parsePath(bracketed(steps...)); !slices.Equal(again, steps) {
			t.Errorf("%q gives %q, and written out again %q", text, steps, again)
		}
	})
}
