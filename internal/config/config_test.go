package config

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

func TestTemplatesExpandWhenUsed(t *testing.T) {
	t.Setenv("SET", "a${EMPTY}")
	t.Setenv("EMPTY", "")
	for template, want := range map[Template]string{"${SET}": "a${EMPTY}", "${EMPTY:-b}/${SET:-c}": "b/a${EMPTY}", "pa$$word$SET": "pa$$word$SET", "${EMPTY:-}": ""} {
		if got, err := template.Expand(); got != want || err != nil {
			t.Errorf("%s gives %q, %v", template, got, err)
		}
	}
	_, err := Template("x${EMPTY}").Expand()
	if unset, _ := errors.AsType[*UnsetError](err); unset == nil || *unset != (UnsetError{Name: "EMPTY"}) {
		t.Errorf("got %v", err)
	}
}

func FuzzAnyFileGivesUsableSettings(f *testing.F) {
	f.Add("[limits]\nmax_rows = 0\nstatement_timeout = 5")
	f.Add("[[server]]\nport = [1, {a = 2}]\n[server.x]")
	f.Add("schema = 1\n'a.b'.c = 1979-05-27\nmutation_status = {x = 1}")
	f.Fuzz(func(t *testing.T, text string) {
		file := filepath.Join(t.TempDir(), "fraiseql.toml")
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		var findings diag.List
		cfg, err := Load(file, &findings)
		if err != nil {
			t.Fatal(err)
		}
		if l := cfg.Policy.Limits; min(l.MaxRows, l.MaxDepth, l.MaxSelections, l.MaxBodyBytes, l.StatementTimeoutMS) < 1 {
			t.Errorf("limits: %+v", l)
		}
		for _, finding := range findings.Sorted() {
			if finding.Line < 1 || finding.Column < 1 || finding.Mend == "" {
				t.Errorf("finding: %+v", finding)
			}
		}
	})
}
