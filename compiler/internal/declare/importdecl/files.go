package importdecl

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// FraiseQL's usual names for its files.
const (
	projectFile = "fraiseql.toml"
	schemaFile  = "schema.json"
)

// fileToRead returns path, or if that is a folder, the file in it that a project starts from.
func fileToRead(path string) string {
	for _, name := range []string{projectFile, schemaFile} {
		if file := filepath.Join(path, name); exists(file) {
			return file
		}
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// readFiles parses the named file and the others of its project.
func (im *importer) readFiles(path string) error {
	info, err := os.Stat(path)
	extension := strings.ToLower(filepath.Ext(path))
	switch {
	case err != nil:
		return err
	case info.IsDir():
		im.Error(nil, diag.OtherFormat, "this folder has neither %s nor %s", projectFile, schemaFile).Fix("name FraiseQL's TOML or JSON file")
	case extension == ".json":
		return im.readFromJSON(path)
	case extension == ".toml":
		return im.readFromTOML(path)
	default:
		im.Error(nil, diag.OtherFormat, "this is neither a .toml nor a .json file").
			Fix("name FraiseQL's %s or %s; if this is a program that declares the schema, run it first to export that", projectFile, schemaFile)
	}
	return nil
}

func (im *importer) readFromTOML(path string) error {
	doc, err := parseTOML(path, im.Findings)
	switch {
	case doc == nil:
		return err
	case !config.IsFraiseQL(doc):
		im.Error(nil, diag.OtherFormat, "this is not a project of FraiseQL").Fix("if it is a project of this fraiseql, it needs no import")
		return nil
	}
	im.camelCase = namesSchemaFile(doc)
	err = im.addNamedFiles(doc, filepath.Dir(path))
	im.roots = append(im.roots, doc)
	return err
}

// readFromJSON reads a file of declarations, and the settings that go with it.
func (im *importer) readFromJSON(path string) error {
	im.camelCase = true
	if err := im.addJSON(path); err != nil || im.roots == nil {
		return err
	}
	doc, err := im.settingsFor(path)
	if doc != nil {
		im.camelCase = namesSchemaFile(doc) || doc.Get("schema") == nil
		im.roots = append(im.roots, doc)
	}
	return err
}

// settingsFor parses the nearest fraiseql.toml, if it is next to a JSON file, or in a folder above it and names it. Otherwise it
// warns that rules may have been missed, and returns nil.
func (im *importer) settingsFor(path string) (*node, error) {
	const mayHaveRules = "it can have rules of access, such as inject_defaults and tenancy"
	file := nearestProjectFile(filepath.Dir(path))
	doc, _ := parseTOML(file, new(diag.List)) // its mistakes matter only if it belongs to this project
	switch {
	case file == "" || isOurs(doc):
	case filepath.Dir(file) == filepath.Dir(path) || namesFile(doc, filepath.Dir(file), path):
		return parseTOML(file, im.Findings)
	default:
		im.Warn(nil, diag.AccessRule, "%s was not read, because it does not name this file as its schema_file or output_file", file).
			Fix("if it belongs to this project, import it instead: %s", mayHaveRules)
		return nil, nil
	}
	im.Warn(nil, diag.AccessRule, "no TOML file of FraiseQL was found for this file").Fix("if the project has one, import it instead: %s", mayHaveRules)
	return nil, nil
}

// nearestProjectFile returns the path of the fraiseql.toml in dir or the nearest folder above it, or "".
func nearestProjectFile(dir string) string {
	for !exists(filepath.Join(dir, projectFile)) {
		parent := filepath.Join(dir, "..")
		if !exists(parent) || isSameFile(dir, parent) {
			return ""
		}
		dir = parent
	}
	return filepath.Join(dir, projectFile)
}

// namesFile reports whether a TOML document in dir has a JSON file as its input or its output.
func namesFile(doc *node, dir, jsonFile string) bool {
	return slices.ContainsFunc([]string{"schema_file", "output_file"}, func(key string) bool {
		name := doc.Get("fraiseql").Get(key).Text("")
		if !filepath.IsAbs(name) {
			name = filepath.Join(dir, name)
		}
		return isSameFile(name, jsonFile)
	})
}

func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func parseTOML(path string, findings *diag.List) (*node, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return tomldoc.Parse(path, text, findings), nil
}

// namesSchemaFile reports whether a TOML document is of the dialect whose declarations are in a file that an SDK exports.
func namesSchemaFile(doc *node) bool { return cmp.Or(doc.Get("project"), doc.Get("fraiseql")) != nil }

// isOurs reports whether a TOML document declares a schema as this fraiseql does. One with only settings could be FraiseQL's.
func isOurs(doc *node) bool {
	declarations := cmp.Or(doc.Get("lookups"), doc.Get("queries"), doc.Get("mutations"), doc.Get("expose"), doc.Get("schema").Get("packages"))
	return declarations != nil && !config.IsFraiseQL(doc)
}

// addNamedFiles parses the JSON files that a TOML file names.
func (im *importer) addNamedFiles(doc *node, dir string) error {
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
	if namesSchemaFile(doc) {
		name := doc.Get("fraiseql").Get("schema_file")
		find(cmp.Or(name, doc), name.Text(schemaFile), "export it with FraiseQL's SDK first, as with `python schema.py`")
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
