package sqlscript_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

func sqlProject(t *testing.T) string {
	t.Helper()
	root := filepath.Join(t.TempDir(), "app [old]")
	for name, text := range map[string]string{
		"db/02_views.SQL": "", "db/01_tables.sql": "", "db/notes.md": "", "db/.#01_tables.sql": "", "db/old.sql/x.sql": "",
		"seed/b.sql": "", "seed/a.sql": "", "seed/._a.sql": "", "[1].sql": "", "docs/readme.md": "", "../shared.sql": "",
		"notepad.sql": "\xef\xbb\xbfSELECT 1;\r\n", "latin1.sql": "-- caf\xe9",
	} {
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return root
}

func TestScriptsComeInTheOrderWrittenAndOnlyOnce(t *testing.T) {
	root := sqlProject(t)
	got, err := sqlscript.Read(root, []string{
		"./seed/b.sql", "db/", "seed/*.sql", "[1].sql", "../shared.sql", filepath.Join(root, "notepad.sql"),
	})
	if err != nil {
		t.Fatal(err)
	}
	want := []sqlscript.Script{
		{Name: "seed/b.sql"}, {Name: "db/01_tables.sql"}, {Name: "db/02_views.SQL"}, {Name: "seed/a.sql"},
		{Name: "[1].sql"}, {Name: "../shared.sql"}, {Name: "notepad.sql", SQL: "SELECT 1;\n"},
	}
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(sqlscript.Script{})); diff != "" {
		t.Error(diff)
	}
}

func TestUnusablePatternIsNamedInTheError(t *testing.T) {
	root := sqlProject(t)
	for pattern, want := range map[string]string{
		"missing.sql": "matches no SQL file",
		"db/*.psql":   "matches no SQL file",
		"docs":        "matches no SQL file",
		"db/[":        "syntax error in pattern",
		"**/*.sql":    "not supported",
		"":            "empty",
		"latin1.sql":  "not UTF-8",
	} {
		_, err := sqlscript.Read(root, []string{"db", pattern})
		if err == nil || !strings.Contains(err.Error(), pattern) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", pattern, err, want)
		}
	}
}
