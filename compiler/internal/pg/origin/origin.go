// Package origin finds where a function of the database was written in a project's SQL files.
//
// A function may be defined many times, in one migration after another. The definition that counts is the last one whose body
// is the one in the database. If the database has a body that no file has, the function has no position, because its lines
// would point at other code.
package origin

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// Files holds the definitions of functions in a project's SQL files.
type Files struct {
	byName map[string][]definition // each in the order in which they are applied
}

type definition struct {
	sqlscript.Function
	text  string // of the whole file
	lines diag.Locator
}

// Read reads the migrations, the repeatable files and the development database's files. It skips what it cannot read, since a
// deployment may not have all of them, and the commands that apply them report that.
func Read(cfg *config.Config) *Files {
	var scripts []sqlscript.Script
	if cfg.Migrate.Versioned != "" {
		migrations, _ := sqlscript.ReadMigrations(cfg.Dir, cfg.Path(cfg.Migrate.Versioned))
		for _, m := range migrations {
			scripts = append(scripts, m.Up)
		}
	}
	for _, pattern := range slices.Concat(cfg.Migrate.Repeatable, cfg.DevSQL) {
		matched, _ := sqlscript.Read(cfg.Dir, []string{pattern})
		scripts = append(scripts, matched...)
	}

	files := &Files{byName: map[string][]definition{}}
	for _, script := range scripts {
		lines := diag.NewLocator(cfg.Path(script.Name), []byte(script.SQL))
		for _, f := range script.Functions() {
			files.byName[f.Name] = append(files.byName[f.Name], definition{f, script.SQL, lines})
		}
	}
	return files
}

// Find returns the position of a line of a function's body, and reports false if no file has that body. Line 1 is the one with
// the opening quote, as in PostgreSQL's messages. For line 0, and for a SQL-standard body, which is given as "", the position is
// that of the CREATE statement.
func (f *Files) Find(schema, name, body string, line int) (diag.Pos, bool) {
	body = strings.ReplaceAll(body, "\r\n", "\n") // another tool may have applied a file without converting its line ends
	for _, d := range slices.Backward(f.byName[name]) {
		if d.Body != body || d.Schema != "" && d.Schema != schema {
			continue
		}
		if line == 0 || body == "" {
			return d.lines.At(d.Offset), true
		}
		return d.find(line)
	}
	return diag.Pos{}, false
}

// find returns the position of the first character on a line of the body that is not blank.
func (d definition) find(line int) (diag.Pos, bool) {
	written := strings.SplitAfter(d.text[d.BodyStart:d.BodyEnd], "\n")
	if len(written) != strings.Count(d.Body, "\n")+1 || line > len(written) { // an E'...' string can have \n for a line end
		return diag.Pos{}, false
	}
	offset := d.BodyStart + len(strings.Join(written[:line], "")) - len(strings.TrimLeft(written[line-1], " \t"))
	return d.lines.At(offset), true
}
