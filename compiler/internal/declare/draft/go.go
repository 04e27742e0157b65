package draft

import (
	"fmt"
	"go/format"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

const declPath = "github.com/fraiseql-go/fraiseql/decl"

var initialism = regexp.MustCompile(`(Id|Url)(s?)([A-Z]|$)`)

type goWriter struct {
	strings.Builder
	taken   map[string]bool // in the package
	imports map[string]bool // the packages of the scalars' Go types
}

// Go returns a file of package schema that declares what [Draft.TOML] does.
func (d *Draft) Go() (string, error) {
	w := &goWriter{taken: map[string]bool{}, imports: map[string]bool{}}
	all := d.used()
	for _, decl := range all {
		w.taken[decl.name] = true
	}
	for _, decl := range all {
		w.declaration(decl)
	}
	imports := ""
	for _, pkg := range slices.Sorted(maps.Keys(w.imports)) {
		if pkg != declPath {
			imports += strconv.Quote(pkg) + ";"
		}
	}
	text, err := format.Source([]byte("package schema\n\nimport (\n" + imports + "\n\n" + strconv.Quote(declPath) + "\n)\n" + w.String()))
	return string(text), err
}

func (w *goWriter) declaration(decl *declaration) {
	w.WriteString("\n")
	for line := range strings.Lines(decl.description) {
		fmt.Fprintln(w, "//", strings.TrimSuffix(line, "\n"))
	}
	if decl.kind == enum {
		fmt.Fprintf(w, "type %s string\n\nconst (\n", decl.name)
		for _, label := range decl.labels {
			fmt.Fprintf(w, "%s %s = %q\n", claim(w.taken, decl.name+names.Pascal(label), itself), decl.name, label)
		}
		w.WriteString(")\n")
		return
	}

	name, marker, argument, rename := decl.name, "View", "", ""
	if decl.returns != "" {
		name = claim(w.taken, goName(decl.name), itself)
		if names.Camel(name) != decl.name {
			rename = decl.name
		}
		marker, argument = map[kind]string{query: "Query", mutation: "Mutation"}[decl.kind], w.typ(decl.returns)
		if decl.responds {
			argument = strings.TrimPrefix(argument, "*")
		}
		argument = "[" + argument + "]"
	}
	fmt.Fprintf(w, "type %s struct {\n", name)
	if decl.source != "" {
		if slices.ContainsFunc(decl.fields, func(f *field) bool { return goName(f.name) == marker }) {
			w.WriteString("_ ")
		}
		fmt.Fprintf(w, "decl.%s%s %s\n\n", marker, argument, tag(decl.source, "name", rename, "operation", strings.ToLower(string(decl.verb))))
	}
	taken := map[string]bool{}
	for _, f := range decl.fields {
		name, rename := claim(taken, goName(f.name), itself), ""
		if names.Camel(name) != f.name {
			rename = f.name
		}
		fmt.Fprintln(w, name, w.typ(f.typ), tag(rename, "key", f.key, "param", f.param))
	}
	w.WriteString("}\n")
}

func goName(name string) string {
	return initialism.ReplaceAllStringFunc(names.Pascal(name), func(word string) string {
		parts := initialism.FindStringSubmatch(word)
		return strings.ToUpper(parts[1]) + parts[2] + parts[3]
	})
}

func (w *goWriter) typ(t artifact.TypeRef) string {
	pointer := "*"
	if strings.HasSuffix(string(t), "!") {
		pointer = ""
	}
	if t.IsList() {
		return pointer + "[]" + w.typ(t.Elem())
	}
	s := scalar.Lookup(t.Named())
	if s == nil || s.Spatial() { // a draft has no spatial scalars, so such a name is that of a drafted type
		return pointer + t.Named()
	}
	goType := s.GoTypes[0]
	if dot := strings.LastIndex(goType, "."); dot >= 0 {
		w.imports[goType[:dot]] = true
	}
	return pointer + path.Base(goType)
}

// tag takes options as pairs of key and value, and leaves out the empty ones.
func tag(head string, options ...string) string {
	for pair := range slices.Chunk(options, 2) {
		if pair[1] != "" {
			head += "," + pair[0] + "=" + pair[1]
		}
	}
	text := "fraiseql:" + strconv.Quote(head)
	switch {
	case head == "":
		return ""
	case strconv.CanBackquote(text):
		return "`" + text + "`"
	}
	return strconv.Quote(text)
}
