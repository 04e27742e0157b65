package plan

import (
	"strings"
	"testing"
)

func FuzzNormalizingKeepsLinesAndIsIdempotent(f *testing.F) {
	for _, s := range []string{"{a(b: \"\"\"x\r\n  \\\"\"\"y\"\"\" c: \"\\ud83d\\ude00\\\\ud800\") # \"\n}", `["""a""""b"]`, `1e5x`, `... "on"`, `"""`, `"\`, `""""""`} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, source string) {
		first, err := normalize(source)
		if err != nil {
			return
		}
		if got, want := strings.Count(first, "\n"), strings.Count(lineEnds.Replace(source), "\n"); got != want {
			t.Errorf("%q has %d line ends, want %d", first, got, want)
		}
		if second, err := normalize(first); err != nil || second != first {
			t.Errorf("%q becomes %q, %v", first, second, err)
		}
	})
}
