package cli_test

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualShowsWhatDiffPrints(t *testing.T) {
	t.Parallel()
	manual, err := os.ReadFile("../../../../docs/reference/diff.md")
	if err != nil {
		t.Fatal(err)
	}
	script, err := os.ReadFile("testdata/diff.txtar")
	if err != nil {
		t.Fatal(err)
	}
	shown := regexp.MustCompile("(?m)^\\$ fraiseql diff .*\n([^`]+)").FindStringSubmatch(string(manual))
	if shown == nil || !strings.Contains(string(script), "-- changes.txt --\n"+shown[1]+"--") {
		t.Errorf("the manual has %q", shown)
	}
}
