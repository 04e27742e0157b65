package status

import (
	"slices"
	"strings"
	"testing"
)

func FuzzOnlyASuccessWordCommits(f *testing.F) {
	for _, s := range []string{"success", " OK :x", "failed:success", "noop:", "", ":", "mine", "failed:mine"} {
		f.Add(s)
	}
	commits := []string{"success", "ok", "created", "new", "updated", "deleted", "done", "completed", "noop", "mine"}
	f.Fuzz(func(t *testing.T, text string) {
		class := Classify(text, map[string]string{"mine": "success"})
		first := strings.TrimSpace(strings.ToLower(strings.Split(text, ":")[0]))
		if class.OK() != slices.Contains(commits, first) || class.HTTP == 0 {
			t.Errorf("%q is %v", text, class)
		}
	})
}
