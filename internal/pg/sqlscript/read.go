package sqlscript

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// Script is one file of SQL.
type Script struct {
	// Name identifies the script in the ledger and in errors. It is a slash-separated path relative to the project, so it
	// stays the same when the project is moved.
	Name string
	SQL  string
	// Tool is set for a migration that was written for another tool.
	Tool Tool

	isSection       bool // the script is the down part of a file, and starts with that part's marker
	markedElsewhere bool // the other part of the file has a marker that makes both run outside a transaction
}

// Checksum returns the SHA-256 of the text, which does not depend on the file's encoding or line ends. Ledgers store it.
func (s Script) Checksum() string {
	sum := sha256.Sum256([]byte(s.SQL))
	return hex.EncodeToString(sum[:])
}

// ErrNoFiles is returned for a pattern that matches no file.
var ErrNoFiles = errors.New("matches no SQL file")

// Read reads the files that the patterns name, in the order of the patterns. A pattern is a file, a folder or a glob,
// relative to root. A folder stands for its *.sql files, sorted by name. In a folder or a glob, the extension .sql matches
// in any letter case. A file that is named twice is read once, at its first position. A pattern that matches no file is an
// error.
func Read(root string, patterns []string) ([]Script, error) {
	root, err := filepath.Abs(root)
	if err != nil {
		return nil, err
	}

	var scripts []Script
	seen := map[string]bool{}
	for _, pattern := range patterns {
		paths, err := Expand(root, pattern)
		if err != nil {
			return nil, fmt.Errorf("%q: %w", pattern, err)
		}
		for _, path := range paths {
			if seen[path] {
				continue
			}
			seen[path] = true
			name, err := filepath.Rel(root, path)
			if err != nil {
				return nil, err
			}
			text, err := textfile.Read(path)
			if err != nil {
				return nil, err
			}
			scripts = append(scripts, Script{Name: filepath.ToSlash(name), SQL: string(text)})
		}
	}
	return scripts, nil
}

// Expand returns the files that one pattern stands for, without reading them.
func Expand(root, pattern string) ([]string, error) {
	matches, err := match(root, pattern)
	if err != nil {
		return nil, err
	}
	var files []string
	for _, path := range matches {
		if !isDir(path) {
			files = append(files, path)
			continue
		}
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			file := filepath.Join(path, entry.Name())
			if strings.EqualFold(filepath.Ext(file), ".sql") && !hidden(file) && !isDir(file) {
				files = append(files, file)
			}
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%w in %s", ErrNoFiles, root)
	}
	return files, nil
}

// globQuoter escapes the project's path, so that a folder such as "app [old]" is not read as a glob.
var globQuoter = strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]")

// match returns the files and folders that pattern names. If a file has exactly that name, pattern is not treated as a glob.
func match(root, pattern string) ([]string, error) {
	switch {
	case pattern == "":
		return nil, errors.New("the pattern is empty")
	case strings.Contains(pattern, "**"):
		return nil, errors.New("** is not supported; list the folders, or use * for each level")
	case filepath.IsAbs(pattern):
		root = ""
	}
	literal := filepath.Join(root, pattern)
	if _, err := os.Stat(literal); err == nil {
		return []string{literal}, nil
	}

	extension := filepath.Ext(pattern)
	if strings.EqualFold(extension, ".sql") && strings.ContainsAny(pattern, "*?[") {
		pattern = strings.TrimSuffix(pattern, extension) + ".[sS][qQ][lL]"
	}
	matches, err := filepath.Glob(filepath.Join(globQuoter.Replace(root), pattern))
	var visible []string
	for _, path := range matches {
		if !hidden(path) || hidden(pattern) {
			visible = append(visible, path)
		}
	}
	return visible, err
}

// hidden reports whether a file's name starts with a dot. That covers editors' lock files and the "._" files of macOS, which
// end in .sql but are not SQL.
func hidden(path string) bool { return strings.HasPrefix(filepath.Base(path), ".") }

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
