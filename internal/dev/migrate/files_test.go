package migrate_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// folder creates a folder with the given files. Each is a name, or name:text.
func folder(t *testing.T, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for _, file := range files {
		name, text, _ := strings.Cut(file, ":")
		file := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestMigrationsAreOrderedByNumberAndPaired(t *testing.T) {
	dir := folder(t, "10_c.SQL", "9-b.up.sql", "9-b.Down.sql", "0001.sql", "20260101120000_v1.2.sql", "README.md", ".#9.sql")
	all, err := sqlscript.ReadMigrations(dir, dir)
	var got []string
	for _, m := range all {
		got = append(got, fmt.Sprint(m.Number, " ", m.Up.Name, " ", m.Down.Name))
	}
	if want := "1 0001.sql |9 9-b.up.sql 9-b.Down.sql|10 10_c.SQL |20260101120000 20260101120000_v1.2.sql "; err != nil || strings.Join(got, "|") != want {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestUnusableMigrationsAreNamed(t *testing.T) {
	for want, files := range map[string][]string{
		"posts.sql has no number":                     {"posts.sql"},
		"01_a.sql and 1_b.sql have the same number":   {"01_a.sql", "1_b.sql"},
		"2_a.down.sql undoes a migration that is not": {"1_a.sql", "2_a.down.sql"},
		"0_a.sql: a migration's number starts at 1":   {"0_a.sql"},
		"up to 18 digits":                             {strings.Repeat("9", 30) + ".sql"},
		"1_goose.sql:2: another tool's marker":        {"1_goose.sql:SELECT 1;\r\n-- +goose Down\r\n"},
		"1_a.sql and 1_b/up.sql have the same number": {"1_a.sql", "1_b/up.sql"},
		"1_a/down.sql undoes a migration that is not": {"1_a/down.sql"},
		"1_a has only YAML":                           {"1_a/up.yaml"},
		"1_tern.sql:2: another tool's marker":         {"1_tern.sql:\n---- create above / drop below ----"},
		"1_node.sql:2: another tool's marker":         {"1_node.sql:-- Up Migration\n-- Down Migration\n"},
		"must end in .down.sql":                       {"1_a.sql", "1_a_down.sql"},
		"1_dbmate.sql:1: another tool's marker":       {"1_dbmate.sql:-- migrate:down"},
	} {
		dir := folder(t, files...)
		_, err := sqlscript.ReadMigrations(dir, dir)
		wantError(t, err, want)
	}
	_, err := sqlscript.ReadMigrations(".", "nowhere")
	wantError(t, err, "there is no folder", "nowhere")
}

func TestCreateTakesTheNextNumberAndStaysInItsFolder(t *testing.T) {
	for _, tt := range []struct{ dir, title, want string }{
		{filepath.Join(t.TempDir(), "new"), "Add dueDate.sql", "0001_add_due_date"},
		{folder(t, "09_a.sql"), "../../x.down", "10_x_down"},
	} {
		paths, err := migrate.Create(tt.dir, tt.title)
		if stem := filepath.Join(tt.dir, tt.want); err != nil || fmt.Sprint(paths) != fmt.Sprint([]string{stem + ".sql", stem + ".down.sql"}) {
			t.Errorf("got %q, %v", paths, err)
		}
	}
	_, err := migrate.Create(t.TempDir(), "_?")
	wantError(t, err, "needs a letter or a digit")
}

func TestAnSQLFileThatWouldBeSkippedIsAnError(t *testing.T) {
	dir := folder(t, "1_a.sql", "notes.md", ".#1_a.sql")
	known := map[string]bool{"1_a.sql": true}
	for _, name := range []string{"2_b.pgsql", "17_init/up.sql"} {
		if err := migrate.CheckUnlisted(dir, []string{".", "*.sql"}, known); err != nil {
			t.Error(err)
		}
		file := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, nil, 0o600)); err != nil {
			t.Fatal(err)
		}
		wantError(t, migrate.CheckUnlisted(dir, []string{"."}, known), name, "would not be applied")
		known[name] = true
	}
}
