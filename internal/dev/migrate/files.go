package migrate

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// checkPair fails if the down file has a different title from the up file, as can happen after renumbering.
func checkPair(m sqlscript.Migration) error {
	up, down := m.Up.Title(), m.Down.Title()
	if up == "" || down == "" || names.Snake(up) == names.Snake(down) {
		return nil
	}
	return fmt.Errorf("%s has the number of %s but another name, so it may undo something else; rename it", m.Down.Name, m.Up.Name)
}

// readRepeatable reads the scripts that the entries name. An entry is a file, a folder or a glob. An empty folder is
// accepted, since a new project has one. Any other entry that matches nothing is an error, since it is probably a mistake.
func readRepeatable(root string, entries []string) ([]sqlscript.Script, error) {
	return sqlscript.Read(root, slices.DeleteFunc(slices.Clone(entries), func(entry string) bool {
		_, err := sqlscript.Expand(root, entry)
		return errors.Is(err, sqlscript.ErrNoFiles) && folderAt(root, entry) != ""
	}))
}

// folderAt returns the folder that an entry names, or "" for a file or a glob.
func folderAt(root, entry string) string {
	if !filepath.IsAbs(entry) {
		entry = filepath.Join(root, entry)
	}
	info, err := os.Stat(entry)
	if err != nil || !info.IsDir() {
		return ""
	}
	return entry
}

// withoutEmptyTail removes the unapplied migrations at the end that are still empty, as Create leaves them. If they were
// applied, the user could no longer fill them in.
func withoutEmptyTail(all []sqlscript.Migration, applied int) []sqlscript.Migration {
	for len(all) > applied && len(all[len(all)-1].Up.Statements()) == 0 {
		all = all[:len(all)-1]
	}
	return all
}

// Create writes the next migration and the file that undoes it, both empty, and returns their paths.
func Create(folder, title string) ([]string, error) {
	const longestTitle = 100
	name := strings.Trim(names.Snake(strings.TrimSuffix(title, ".sql")), "_")
	if name == "" || len(name) > longestTitle {
		return nil, fmt.Errorf("a migration's name needs a letter or a digit, and has up to %d bytes", longestTitle)
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return nil, err
	}
	all, err := sqlscript.ReadMigrations(folder, folder)
	if err != nil {
		return nil, err
	}
	last := sqlscript.Migration{Digits: 4}
	if len(all) > 0 {
		last = all[len(all)-1]
	}
	stem := filepath.Join(folder, fmt.Sprintf("%0*d_%s", last.Digits, last.Number+1, name))
	paths := []string{stem + ".sql", stem + ".down.sql"}
	for i, text := range []string{
		"-- This runs once, in one transaction. Views and functions belong in repeatable files.\n",
		"-- `fraiseql migrate down` runs this to undo " + filepath.Base(paths[0]) + ".\n",
	} {
		file, err := os.OpenFile(paths[i], os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err != nil {
			return paths[:i], err
		}
		_, err = file.WriteString(text)
		if err := errors.Join(err, file.Close()); err != nil {
			return paths[:i], err
		}
	}
	return paths, nil
}
