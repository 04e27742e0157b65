package textfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Walk calls visit for root and for everything below it, in order of name. Unlike [filepath.WalkDir] it follows
// symbolic links, except hidden links and links to an enclosing folder. A broken link is visited as a file. For a
// folder, visit may return [fs.SkipDir].
func Walk(root string, visit func(path string, isFolder bool) error) error {
	return walk(root, nil, visit)
}

func walk(path string, ancestors []fs.FileInfo, visit func(path string, isFolder bool) error) error {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return visit(path, false)
	}
	if slices.ContainsFunc(ancestors, func(outer fs.FileInfo) bool { return os.SameFile(outer, info) }) {
		return nil
	}
	err = visit(path, true)
	if errors.Is(err, fs.SkipDir) {
		return nil
	}
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if entry.Type() == fs.ModeSymlink && strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		if err := walk(filepath.Join(path, entry.Name()), append(ancestors, info), visit); err != nil {
			return err
		}
	}
	return nil
}

var setAside = regexp.MustCompile(`(?i)^[.#]|~$|\.(bak|backup|old|orig|rej|sw[a-p]|tmp|temp|disabled|skip|example|sample)(\.\d+)?$|___jb_|:Zone\.Identifier$`)

// IsSetAside reports whether a file's name shows that it is not in use: it is hidden, an editor or a merge left it
// behind, or it has a suffix as in 0002_tags.sql.disabled.
func IsSetAside(name string) bool { return setAside.MatchString(name) }
