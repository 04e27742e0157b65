package migrate

import (
	"errors"
	"io/fs"
	"path/filepath"
	"regexp"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

var (
	// sqlFile also matches what an editor, a template or gzip has added an extension to.
	sqlFile = regexp.MustCompile(`(?i)\.((p|pg|plpg)?sql|ddl)(\s*$|\.)`)
	// numberedFile is named as a migration is, and is a program or has no extension.
	numberedFile  = regexp.MustCompile(`(?i)^\d+[_-][^.]*(\.(up|down))?(\.(txt|go|[cm]?[jt]s|py|rb|sh))?$`)
	documentation = regexp.MustCompile(`(?i)\.(md|rst|adoc)$`)
)

// Stray returns an error for a file of SQL in or below one of the folders that is none of the known scripts. Passing over it
// would leave a migration out, or drop what a repeatable file made before it was moved.
func Stray(root string, folders []string, known map[string]bool) error {
	root, err := filepath.Abs(root)
	for _, entry := range folders {
		folder := folderAt(root, entry)
		if err != nil || folder == "" {
			continue // a file or a glob says just what is meant
		}
		err = textfile.Walk(folder, func(file string, isFolder bool) error {
			name, _ := filepath.Rel(root, file)
			switch base := filepath.Base(file); {
			case isFolder && file != folder && (base[0] == '.' || base == "node_modules"):
				return fs.SkipDir
			case isFolder, known[filepath.ToSlash(name)], textfile.IsSetAside(base), documentation.MatchString(base):
				return nil
			case !sqlFile.MatchString(base) && (!numberedFile.MatchString(base) || filepath.Dir(file) != filepath.Clean(folder)):
				return nil
			}
			return &sqlscript.Error{Name: filepath.ToSlash(name), Err: errors.New("this file would not be applied, since only those that end in .sql and are not in a subfolder are"),
				Mend: "Rename or move it, as Hasura's 17_init/up.sql to 17_init.up.sql. Other than for migrations, you can list its subfolder too, or write FOLDER/*.sql to leave it out."}
		})
	}
	return err
}

var downFile = regexp.MustCompile(`(?i)\.down\.sql$`)

// RefuseDown returns an error for a .down.sql file among scripts that are not numbered migrations, and so would all run.
func RefuseDown(scripts []sqlscript.Script) error {
	for _, script := range scripts {
		if downFile.MatchString(script.Name) {
			return &sqlscript.Error{Name: script.Name, Err: errors.New("this file is named as one that undoes another, but it would be applied with the rest"),
				Mend: "Name its folder as [migrate] versioned, or rename it."}
		}
	}
	return nil
}
