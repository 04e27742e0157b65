package plan

import (
	"strings"
	"testing"
)

func FuzzNormalizingKeepsLinesAndIsStable(f *testing.F) {
	for _, s := range []string{"{a(b: \"\"\"x\r\n  \\\"\"\"y\"\"\" c: \"\\ud83d\\ude00\\\\ud800\") # \"\n}", `["""a""""b"]`, `1e5x`, `... "on"`, `"""`, `"\`, `""""""`} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, source string) {
		once, err := normalize(source)
		if err != nil {
			return
		}
		if got, want := strings.Count(once, "\n"), strings.Count(lineEnds.Replace(source), "\n"); got != want {
			t.Errorf("%q has %d line ends, want %d", once, got, want)
		}
		if twice, err := normalize(once); err != nil || twice != once {
			t.Errorf("%q becomes %q, %v", once, twice, err)
		}
	})
}
