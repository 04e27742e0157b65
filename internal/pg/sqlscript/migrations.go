package sqlscript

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
)

// A Migration is a numbered script, together with the script that undoes it.
type Migration struct {
	Number   int64
	Up, Down Script // Down has no name if there is no such script
	Digits   int    // how many digits the number has in the file's name
}

var (
	migrationFile      = regexp.MustCompile(`(?i)^(\d+)(?:[_-](.*?))?(?:\.(up|down))?\.sql$`)
	hasuraFolder       = regexp.MustCompile(`^\d+(_.*)?$`)
	hasuraFile         = regexp.MustCompile(`(?i)^(up|down)\.sql$`)
	otherToolsDownName = regexp.MustCompile(`(?im)[._-](down|undo|rollback|revert)\.sql$`)
)

// ReadMigrations returns the migrations in a folder, in order. Their names are relative to root. A migration is a file with
// an optional .down.sql file, a file of goose or dbmate with both parts in it, or a folder of Hasura's.
func ReadMigrations(root, folder string) ([]Migration, error) {
	scripts, err := readMigrationFiles(root, folder)
	if err != nil {
		return nil, err
	}
	var all []Migration
	for _, script := range scripts {
		digits, _, direction := script.nameParts()
		if digits == "" {
			return nil, fmt.Errorf("%s has no number; name a migration as in 0001_create_posts.sql", script.Name)
		}
		number, err := strconv.ParseInt(digits, 10, 63)
		if err != nil || number == 0 {
			return nil, fmt.Errorf("%s: a migration's number starts at 1 and has up to 18 digits", script.Name)
		}
		i, found := slices.BinarySearchFunc(all, number, func(m Migration, n int64) int { return cmp.Compare(m.Number, n) })
		if !found {
			all = slices.Insert(all, i, Migration{Number: number, Digits: len(digits)})
		}
		up, down := script.sections()
		if strings.EqualFold(direction, "down") {
			up, down = Script{}, script
		}
		if err := cmp.Or(assign(&all[i].Up, up), assign(&all[i].Down, down)); err != nil {
			return nil, err
		}
	}
	for _, m := range all {
		if m.Up.Name == "" {
			return nil, fmt.Errorf("%s undoes a migration that is not there", m.Down.Name)
		}
	}
	return all, nil
}

// readMigrationFiles reads the SQL files of a folder, and those of each subfolder that is named like one of Hasura's.
func readMigrationFiles(root, folder string) ([]Script, error) {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("there is no folder %s", folder)
	}
	scripts, err := Read(root, []string{folder})
	if err != nil && !errors.Is(err, ErrNoFiles) {
		return nil, err
	}
	for _, entry := range entries {
		subfolder := filepath.Join(folder, entry.Name())
		if !hasuraFolder.MatchString(entry.Name()) || !isDir(subfolder) {
			continue
		}
		inner, err := Read(root, []string{subfolder})
		if err != nil && !errors.Is(err, ErrNoFiles) {
			return nil, err
		}
		if _, err := os.Stat(filepath.Join(subfolder, "up.yaml")); err == nil && inner == nil {
			return nil, fmt.Errorf("%s has only YAML, as Hasura's first format does; convert it with `hasura scripts update-project-v2`", subfolder)
		}
		for _, script := range inner {
			if hasuraFile.MatchString(path.Base(script.Name)) {
				script.Tool = Hasura
				scripts = append(scripts, script)
			}
		}
	}
	return scripts, nil
}

// assign puts a script, if it has a name, in its place in a migration.
func assign(place *Script, script Script) error {
	switch {
	case script.Name == "":
		return nil
	case place.Name == "":
		*place = script
		return script.checkMarkers()
	case otherToolsDownName.MatchString(place.Name + "\n" + script.Name):
		return fmt.Errorf("%s and %s have the same number; the one that undoes the other must end in .down.sql", place.Name, script.Name)
	}
	return fmt.Errorf("%s and %s have the same number; give the newer one the next free number", place.Name, script.Name)
}

// nameParts returns what the name of a migration's file says. Each part may be empty.
func (s Script) nameParts() (digits, title, direction string) {
	name := path.Base(s.Name)
	if s.Tool == Hasura {
		name = path.Base(path.Dir(s.Name)) + "." + name
	}
	parts := migrationFile.FindStringSubmatch(name)
	if parts == nil {
		return "", "", ""
	}
	return parts[1], parts[2], parts[3]
}

// Title returns the words that follow the number in the name of a migration's file.
func (s Script) Title() string {
	_, title, _ := s.nameParts()
	return title
}
