package status_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

func TestSpellingsOfAStatusHaveOneCanonicalForm(t *testing.T) {
	custom := map[string]string{"sold_out": "conflict"}
	for want, spellings := range map[string][]string{
		"conflict":          {"conflict", "Duplicate", "failed:conflict"},
		"conflict:email":    {"conflict:email", " DUPLICATE : Email", "failed:duplicate:email"},
		"conflict:sold_out": {"sold_out", "failed:sold_out", "conflict:sold_out"},
		"failed":            {"failed", "blocked", "failed:blocked"},
		"failed:late":       {"failed:late", "blocked:late"},
		"failed:success":    {"failed:success"},
		"failed:conflict":   {"blocked:conflict"},
		"error:late":        {"late", "error:late"},
	} {
		for _, text := range spellings {
			if got := status.Canonical(text, custom); got != want {
				t.Errorf("%q gives %q, want %q", text, got, want)
			}
		}
	}
}
