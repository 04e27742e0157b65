package conformance_test

import (
	"strings"
	"testing"
)

func TestHTTPAuditPassesEveryMustAndShould(t *testing.T) {
	t.Parallel()
	type audit struct{ ID, Name, Status, Reason string }
	audits := node[[]audit](t, "audit.mjs", map[string]any{"url": serve(t, "echo").URL + "/graphql"})

	ran, passed := map[string]int{}, map[string]int{}
	for _, a := range audits {
		level, _, _ := strings.Cut(a.Name, " ")
		ran[level]++
		switch {
		case a.Status == "ok":
			passed[level]++
		case level == "MAY":
			t.Logf("%s %s: %s", a.ID, a.Name, a.Reason)
		default:
			t.Errorf("%s %s: %s", a.ID, a.Name, a.Reason)
		}
	}
	for _, level := range []string{"MUST", "SHOULD", "MAY"} {
		if ran[level] == 0 {
			t.Errorf("the audit has no %s", level)
		}
		t.Logf("%s: %d of %d", level, passed[level], ran[level])
	}
}
