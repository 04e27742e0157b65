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
	// sqlFile matches the extensions of SQL files, also where an editor, a template or gzip has added another extension.
	sqlFile = regexp.MustCompile(`(?i)\.((p|pg|plpg)?sql|ddl)(\s*$|\.)`)
	// numberedFile matches a name like a migration's, on a program, a text file or a file with no extension.
	numberedFile  = regexp.MustCompile(`(?i)^\d+[_-][^.]*(\.(up|down))?(\.(txt|go|[cm]?[jt]s|py|rb|sh))?$`)
	documentation = regexp.MustCompile(`(?i)\.(md|rst|adoc)$`)
)

// CheckUnlisted returns an error if one of the folders, or a subfolder, has an SQL file that is not among the known scripts.
// Ignoring that file would skip a migration, or would drop the objects of a repeatable file that has been moved.
func CheckUnlisted(root string, folders []string, known map[string]bool) error {
	root, err := filepath.Abs(root)
	for _, entry := range folders {
		folder := folderAt(root, entry)
		if err != nil || folder == "" {
			continue // a file or a glob names exactly the files that the user wants
		}
		err = textfile.Walk(folder, func(file string, isFolder bool) error {
			name, _ := filepath.Rel(root, file)
			base := filepath.Base(file)
			switch {
			case isFolder && file != folder && (base[0] == '.' || base == "node_modules"):
				return fs.SkipDir
			case isFolder, known[filepath.ToSlash(name)], textfile.IsSetAside(base), documentation.MatchString(base):
				return nil
			case !sqlFile.MatchString(base) && (!numberedFile.MatchString(base) || filepath.Dir(file) != filepath.Clean(folder)):
				return nil
			}
			return &sqlscript.Error{Name: filepath.ToSlash(name), Err: errors.New("this file would not be applied, because its name does not end in .sql or it is in a subfolder"),
				Fix: "Rename or move it. For Hasura's migrations, name the folder of one database, such as migrations/default. " +
					"Except for numbered migrations, you can also list its subfolder, or write FOLDER/*.sql to leave it out."}
		})
	}
	return err
}

var downFile = regexp.MustCompile(`(?i)\.down\.sql$`)

// checkNoDownFiles returns an error if one of the scripts is a .down.sql file. Call it for scripts other than numbered
// migrations, where such a file would be applied like any other.
func checkNoDownFiles(scripts []sqlscript.Script) error {
	for _, script := range scripts {
		if downFile.MatchString(script.Name) {
			return &sqlscript.Error{Name: script.Name, Err: errors.New("this file is named as one that undoes another, but it would be applied with the rest"),
				Fix: "Name its folder as [migrate] versioned, or rename it."}
		}
	}
	return nil
}
