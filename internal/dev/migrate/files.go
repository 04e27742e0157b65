package migrate

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A Migration is a numbered file, together with the file that undoes it.
type Migration struct {
	Number   int64
	Up, Down sqlscript.Script // Down has no name if there is no such file

	digits int // how many digits the number has in the file's name
}

var (
	fileName           = regexp.MustCompile(`(?i)^(\d+)(?:[_-](.*?))?(?:\.(up|down))?\.sql$`)
	otherToolsDownName = regexp.MustCompile(`(?im)[._-](down|undo|rollback|revert)\.sql$`)
)

// Read returns the migrations in a folder, in order. Their names are relative to root.
func Read(root, folder string) ([]Migration, error) {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	info, err := os.Stat(folder)
	if err != nil || !info.IsDir() {
		return nil, fmt.Errorf("there is no folder %s", folder)
	}
	scripts, err := sqlscript.Read(root, []string{folder})
	if err != nil && !errors.Is(err, sqlscript.ErrNoFiles) {
		return nil, err
	}

	var all []Migration
	for _, script := range scripts {
		parts := fileName.FindStringSubmatch(path.Base(script.Name))
		if parts == nil {
			return nil, fmt.Errorf("%s has no number; name a migration as in 0001_create_posts.sql", script.Name)
		}
		number, err := strconv.ParseInt(parts[1], 10, 63)
		if err != nil || number == 0 {
			return nil, fmt.Errorf("%s: a migration's number starts at 1 and has up to 18 digits", script.Name)
		}
		if err := script.CheckMarkers(); err != nil {
			return nil, err
		}
		i, found := slices.BinarySearchFunc(all, number, func(m Migration, n int64) int { return cmp.Compare(m.Number, n) })
		if !found {
			all = slices.Insert(all, i, Migration{Number: number, digits: len(parts[1])})
		}
		slot := &all[i].Up
		if strings.EqualFold(parts[3], "down") {
			slot = &all[i].Down
		}
		if slot.Name != "" && otherToolsDownName.MatchString(slot.Name+"\n"+script.Name) {
			return nil, fmt.Errorf("%s and %s have the same number; the one that undoes the other must end in .down.sql", slot.Name, script.Name)
		}
		if slot.Name != "" {
			return nil, fmt.Errorf("%s and %s have the same number; give the newer one the next free number", slot.Name, script.Name)
		}
		*slot = script
	}
	for _, m := range all {
		if m.Up.Name == "" {
			return nil, fmt.Errorf("%s undoes a migration that is not there", m.Down.Name)
		}
	}
	return all, nil
}

// checkPair fails if the down file has a different title from the up file, as can happen after renumbering.
func (m Migration) checkPair() error {
	up, down := fileName.FindStringSubmatch(path.Base(m.Up.Name)), fileName.FindStringSubmatch(path.Base(m.Down.Name))
	if up == nil || down == nil || up[2] == "" || down[2] == "" || names.Snake(up[2]) == names.Snake(down[2]) {
		return nil
	}
	return fmt.Errorf("%s has the number of %s but another name, so it may undo something else; rename it", m.Down.Name, m.Up.Name)
}

// ReadRepeatable reads the scripts that the entries name. An entry is a file, a folder or a glob. An empty folder is
// accepted, since a new project has one. Any other entry that matches nothing is an error, since it is probably a mistake.
func ReadRepeatable(root string, entries []string) ([]sqlscript.Script, error) {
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
func withoutEmptyTail(all []Migration, applied int) []Migration {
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
	all, err := Read(folder, folder)
	if err != nil {
		return nil, err
	}
	last := Migration{digits: 4}
	if len(all) > 0 {
		last = all[len(all)-1]
	}
	stem := filepath.Join(folder, fmt.Sprintf("%0*d_%s", last.digits, last.Number+1, name))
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
