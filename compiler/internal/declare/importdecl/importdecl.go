// Package importdecl reads a project of FraiseQL into declarations and settings, for `fraiseql import`. It needs no database.
//
// FraiseQL keeps its declarations in schema.json or in TOML, and its rules of access in both. All of a project's files are read
// into the same kind of tree, so one reader serves every format.
//
// Every member of those files is carried over, reported as not carried over, or unknown. An unknown member could be a rule of
// access, so it is treated like a rule that cannot be enforced: the declaration that has it is left out, with all that depends on
// that declaration. If such a rule applies to the whole project, it is an error.
package importdecl

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

type node = tomldoc.Node

// A Project is what was carried over.
type Project struct {
	*model.Decls
	Settings Settings
	// These say how many declarations of each kind were carried over.
	TypeCount, QueryCount, MutationCount Count
}

// A Count says how many declarations the files have, and how many of those were carried over.
type Count struct{ Found, Carried int }

func (c Count) String() string { return fmt.Sprintf("%d of %d", c.Carried, c.Found) }

type importer struct {
	Project
	roots []*node // the project's files, with the TOML file last
	rules rules

	camelCase    bool            // the names of operations are converted to camelCase
	listDefaults map[string]bool // whether a list takes each of its automatic arguments, unless it says otherwise
	types        map[string]*declared
}

// Read reads the project that a file belongs to, and reports to findings what it does not carry over. It returns nil if one of
// the findings is an error, and an error only if a file cannot be read.
func Read(path string, findings *diag.List) (*Project, error) {
	im := &importer{Project: Project{Decls: model.New(path, findings)}, listDefaults: map[string]bool{}, types: map[string]*declared{}}
	if err := im.readFiles(path); err != nil || findings.Count(diag.Error) > 0 {
		return nil, err
	}
	im.readSettings()
	im.readTypes()
	im.readOperations()
	if im.QueryCount.Carried+im.MutationCount.Carried == 0 && findings.Count(diag.Error) == 0 {
		im.Error(nil, diag.NotImported, "there is no query or mutation that can be carried over").
			Fix("name the file that declares them, which is usually schema.json")
	}
	if findings.Count(diag.Error) > 0 {
		return nil, nil
	}
	im.finishAuth()
	return &im.Project, nil
}

// readFiles parses the named file and the others of its project. As FraiseQL does, it takes the settings for a JSON file from a
// fraiseql.toml next to it.
func (im *importer) readFiles(path string) error {
	dir, isJSON := filepath.Dir(path), strings.EqualFold(filepath.Ext(path), ".json")
	im.camelCase = true
	if isJSON {
		if err := im.addJSON(path); err != nil {
			return err
		}
		path = filepath.Join(dir, "fraiseql.toml")
	}
	text, err := textfile.Read(path)
	switch {
	case isJSON && errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	}
	doc := tomldoc.Parse(path, text, im.Findings)
	switch {
	case doc == nil:
		return nil
	case isJSON && isOurs(doc):
		return nil
	case !isJSON && !config.IsFraiseQL(doc):
		im.Error(nil, diag.OtherFormat, "this is not a project of FraiseQL").Fix("if it is a project of this fraiseql, it needs no import")
		return nil
	}
	namesSchemaFile := cmp.Or(doc.Get("project"), doc.Get("fraiseql")) != nil
	im.camelCase = namesSchemaFile || isJSON && doc.Get("schema") == nil
	if !isJSON {
		err = im.addNamedFiles(doc, dir, namesSchemaFile)
	}
	im.roots = append(im.roots, doc)
	return err
}

// isOurs reports whether a TOML document declares a schema as this fraiseql does. One with only settings could be FraiseQL's.
func isOurs(doc *node) bool {
	declarations := cmp.Or(doc.Get("lookups"), doc.Get("queries"), doc.Get("mutations"), doc.Get("expose"), doc.Get("schema").Get("packages"))
	return declarations != nil && !config.IsFraiseQL(doc)
}

// addNamedFiles parses the JSON files that a TOML file names.
func (im *importer) addNamedFiles(doc *node, dir string, namesSchemaFile bool) error {
	var files []string
	find := func(at *node, pattern, fix string) {
		if !filepath.IsAbs(pattern) {
			pattern = filepath.Join(globEscapes.Replace(dir), pattern)
		}
		found, _ := filepath.Glob(pattern) // a malformed pattern matches nothing
		if found == nil || strings.Contains(pattern, "**") {
			at.Bad("there is no file %s", pattern).Fix("%s", fix)
		}
		files = append(files, found...)
	}
	if namesSchemaFile {
		name := doc.Get("fraiseql").Get("schema_file")
		find(cmp.Or(name, doc), name.Text("schema.json"), "export it with FraiseQL's SDK first, as with `python schema.py`")
	}
	for _, list := range doc.Get("includes").Entries() {
		for _, pattern := range list.Items() {
			find(pattern, pattern.Text(""), "correct the pattern; ** is not supported")
		}
	}
	if domains := doc.Get("domain_discovery"); domains.Get("enabled").Bool(false) {
		find(domains, filepath.Join(domains.Get("root_dir").Text(""), "*", "*.json"), "correct root_dir")
	}
	slices.Sort(files)
	for _, file := range slices.Compact(files) {
		if err := im.addJSON(file); err != nil {
			return err
		}
	}
	return nil
}

// globEscapes makes a folder's name match only itself. Windows has no backslash escapes.
var globEscapes = strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]")

func (im *importer) addJSON(path string) error {
	text, err := textfile.Read(path)
	if err != nil {
		return err
	}
	doc := tomldoc.ParseJSON(path, text, im.Findings)
	switch {
	case doc.Get("format_version") != nil:
		im.Findings.Error(doc.Pos, diag.OtherFormat, "this is an artifact of this fraiseql").Fix("serve it with `fraiseql run`")
	case doc != nil:
		im.roots = append(im.roots, doc)
	}
	return nil
}

// declarations returns the declarations of one kind in all files.
func (im *importer) declarations(kind string) (all []*node) {
	for _, root := range im.roots {
		all = append(all, children(root.Get(kind))...)
	}
	return all
}
