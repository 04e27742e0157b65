package devdb

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFirstStateFormatOpens(t *testing.T) {
	want := state{Version: 1, ID: "0123456789abcdef0123456789abcdef", Password: "fixture-password", System: true}
	if got, err := readState("testdata/state-v1.json"); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestUnreadableStateIsRefusedAndKept(t *testing.T) {
	for text, want := range map[string]string{
		`{"id": {}, "version": 2, "password": "hunter2"}`:     "upgrade fraiseql",
		`{"version": 1, "id": "../x", "password": "hunter2"}`: "is damaged",
		`{"version": 1, "password": "hunter2`:                 "is damaged",
		``:                                                    "is damaged",
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, stateFile)
		if err := writePrivate(path, text); err != nil {
			t.Fatal(err)
		}
		_, _, err := new(host).projectDir(t.Context(), dir)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
		if kept, _ := os.ReadFile(path); string(kept) != text {
			t.Errorf("%s: rewritten as %s", text, kept)
		}
	}
}
