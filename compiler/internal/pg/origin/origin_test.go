package origin_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/origin"
	"github.com/fraiseql-go/fraiseql/internal/config"
)

func TestALineIsFoundInTheLastDefinitionWithTheDatabasesBody(t *testing.T) {
	const one, two = "\nSELECT\n  1", "\nSELECT\n\t2"
	cfg := &config.Config{
		Dir:     t.TempDir(),
		Migrate: config.Migrate{Versioned: "up", Repeatable: []string{"missing.sql", "again"}},
		DevSQL:  []string{"dev.sql"},
	}
	for name, text := range map[string]string{
		"up/9_a.sql":       "CREATE FUNCTION f() RETURNS int AS $$" + one + "$$",
		"up/10_b.sql":      "\nCREATE OR REPLACE FUNCTION f() RETURNS int AS $$" + one + "$$",
		"up/11_c.sql":      "CREATE OR REPLACE FUNCTION f() RETURNS int AS $x$" + two + "$x$",
		"up/11_c.DOWN.sql": "CREATE OR REPLACE FUNCTION f() RETURNS int AS $$" + one + "$$",
		"again/g.sql":      "\xef\xbb\xbf-- CREATE FUNCTION g\r\ncreate procedure App.\"G\"(a text = 'x')\r\nas '\r\n SELECT ''a''';",
		"dev.sql":          "SELECT 1;\n  CREATE FUNCTION h() RETURNS int RETURN 1; CREATE FUNCTION e() AS E'SELECT\\n1'",
	} {
		file := cfg.Path(name)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}

	files := origin.Read(cfg)
	for _, c := range []struct {
		schema, name, body string
		line               int
		want               string
	}{
		{"public", "f", one, 3, "up/10_b.sql:4:3"},
		{"public", "f", two, 3, "up/11_c.sql:3:2"},
		{"public", "f", two, 0, "up/11_c.sql:1:1"},
		{"public", "f", "SELECT 3", 1, ""},
		{"app", "G", "\r\n SELECT 'a'", 2, "again/g.sql:4:2"},
		{"other", "G", "\n SELECT 'a'", 2, ""},
		{"public", "h", "", 5, "dev.sql:2:3"},
		{"public", "e", "SELECT\n1", 2, ""},
	} {
		got := ""
		if pos, ok := files.Find(c.schema, c.name, c.body, c.line); ok {
			got = filepath.ToSlash(strings.TrimPrefix(pos.String(), cfg.Dir+string(filepath.Separator)))
		}
		if got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
