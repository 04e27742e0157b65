//go:build unix

package harness

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestOutputKeepsStandardErrorForAFailure(t *testing.T) {
	script := "echo $WORD; echo $WORD$WORD >&2; exit $0"
	if out, err := Output(Command(t.Context(), []string{"WORD=do"}, "sh", "-c", script, "0")); out != "do\n" || err != nil {
		t.Errorf("got %q and %v", out, err)
	}
	if _, err := Output(Command(t.Context(), []string{"WORD=do"}, "sh", "-c", script, "1")); err == nil || !strings.Contains(err.Error(), "dodo") {
		t.Errorf("got %v, want what it logged", err)
	}
}

func TestAServerRunsUntilItIsStopped(t *testing.T) {
	cmd := Command(t.Context(), nil, "sh", "-c", "echo starting >&2; echo at http://127.0.0.1:1/graphql; exec sleep 600")
	p, err := Serve(cmd, filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	if p.URL != "http://127.0.0.1:1" || p.LoggedError() != nil {
		t.Errorf("got %s and %v", p.URL, p.LoggedError())
	}
	p.Stop()
	if cmd.ProcessState == nil || cmd.ProcessState.Exited() {
		t.Errorf("it was not killed: %v", cmd.ProcessState)
	}
}

func TestAServerThatDoesNotStartSaysWhy(t *testing.T) {
	_, err := Serve(Command(t.Context(), nil, "sh", "-c", "echo no database >&2"), filepath.Join(t.TempDir(), "log"))
	if err == nil || !strings.Contains(err.Error(), "no database") {
		t.Errorf("got %v", err)
	}
}
