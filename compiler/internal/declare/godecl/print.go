package godecl

import (
	"fmt"
	"go/format"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Print returns d as the source of a Go file in package schema.
//
// It prints names, types, sources, keys, parameters, kinds of mutation and the descriptions of declarations. It does not
// print unions, relationships or the other options, such as roles and defaults.
func Print(d *model.Decls) (string, error) {
	p := &printer{declared: d.TypeNames(), identifiers: scope{}, imports: map[string]bool{}}
	for _, name := range p.declared {
		p.identifiers[name] = true
	}
	for _, declaration := range d.InOrder() {
		p.body.WriteString("\n")
		switch decl := declaration.(type) {
		case *artifact.Type:
			p.object(decl)
		case *artifact.Enum:
			p.enum(decl)
		case *artifact.Operation:
			p.operation(decl)
		}
	}

	var file strings.Builder
	file.WriteString("package schema\n\nimport (\n")
	for _, pkg := range slices.Sorted(maps.Keys(p.imports)) {
		if pkg != declPath {
			fmt.Fprintf(&file, "%q\n", pkg)
		}
	}
	fmt.Fprintf(&file, "\n%q\n)\n%s", declPath, &p.body)
	source, err := format.Source([]byte(file.String()))
	return string(source), err
}

type printer struct {
	body        strings.Builder
	declared    []string // the GraphQL names of the declared types, which are also their Go names
	identifiers scope    // the names declared in the package
	imports     map[string]bool
}

// A scope is a set of Go identifiers that must all differ.
type scope map[string]bool

// add adds name to the scope, with a number after it if the scope already has it, and returns what it added.
func (s scope) add(name string) string {
	name = model.Numbered(name, func(name string) bool { return s[name] })
	s[name] = true
	return name
}

func (p *printer) comment(text string) {
	for line := range strings.Lines(text) {
		fmt.Fprintln(&p.body, "//", strings.TrimSuffix(line, "\n"))
	}
}

func (p *printer) enum(e *artifact.Enum) {
	p.comment(e.Description)
	fmt.Fprintf(&p.body, "type %s string\n\nconst (\n", e.Name)
	for _, v := range e.Values {
		name := p.identifiers.add(e.Name + names.Pascal(v.Label))
		fmt.Fprintf(&p.body, "%s %s = %q\n", name, e.Name, v.Label)
	}
	p.body.WriteString(")\n")
}

func (p *printer) object(t *artifact.Type) {
	p.comment(t.Description)
	fmt.Fprintf(&p.body, "type %s struct {\n", t.Name)
	if t.Source != nil {
		p.marker("View", "", formatTag(t.Source.Relation), t.Fields)
	}
	p.fields(t.Fields)
	p.body.WriteString("}\n")
}

func (p *printer) operation(op *artifact.Operation) {
	marker, result := "Query", p.goType(op.Returns)
	if op.Kind != "" {
		marker = "Mutation"
	}
	if op.Responds() {
		result = strings.TrimPrefix(result, "*") // this is the type of the entity, whose nullability has no effect
	}
	name := p.identifiers.add(goName(op.Name))
	tag := formatTag(op.Call.Function, "name", nameOption(name, op.Name), "operation", strings.ToLower(model.KindOption(op)))

	p.comment(op.Description)
	fmt.Fprintf(&p.body, "type %s struct {\n", name)
	p.marker(marker, "["+result+"]", tag, op.Args)
	p.fields(op.Args)
	p.body.WriteString("}\n")
}

// marker prints a marker as an embedded field, or as a blank field if one of fields needs the marker's name.
func (p *printer) marker(kind, typeArgument, tag string, fields []*artifact.Field) {
	if slices.ContainsFunc(fields, func(f *artifact.Field) bool { return goName(f.Name) == kind }) {
		p.body.WriteString("_ ")
	}
	fmt.Fprintf(&p.body, "decl.%s%s %s\n\n", kind, typeArgument, tag)
}

func (p *printer) fields(fields []*artifact.Field) {
	inStruct := scope{}
	for _, f := range fields {
		name := inStruct.add(goName(f.Name))
		tag := formatTag(nameOption(name, f.Name), "key", model.KeyOption(f), "param", f.Param)
		fmt.Fprintln(&p.body, name, p.goType(f.Type), tag)
	}
}

// goType returns the Go type for a GraphQL type, and records the package that it needs.
func (p *printer) goType(t artifact.TypeRef) string {
	pointer := "*"
	if t.NonNull() {
		pointer = ""
	}
	if t.IsList() {
		return pointer + "[]" + p.goType(t.Elem())
	}
	s := scalar.Lookup(t.Named())
	if s == nil || slices.Contains(p.declared, s.Name) {
		return pointer + t.Named()
	}
	qualified := s.GoTypes[0]
	if dot := strings.LastIndex(qualified, "."); dot >= 0 {
		p.imports[qualified[:dot]] = true
	}
	return pointer + path.Base(qualified)
}

var initialism = regexp.MustCompile(`(Id|Url)(s?)([A-Z]|$)`)

// goName returns the exported Go name for a GraphQL name: AuthorID for authorId.
func goName(name string) string {
	return initialism.ReplaceAllStringFunc(names.Pascal(name), func(word string) string {
		parts := initialism.FindStringSubmatch(word)
		return strings.ToUpper(parts[1]) + parts[2] + parts[3]
	})
}

// nameOption returns the GraphQL name that a tag must give, or "" if that name follows from the Go name.
func nameOption(goName, graphQLName string) string {
	if names.Camel(goName) == graphQLName {
		return ""
	}
	return graphQLName
}

// formatTag returns a struct tag as a Go literal, or "" if the tag would be empty. options are pairs of key and value,
// and those with an empty value are left out.
func formatTag(head string, options ...string) string {
	value := head
	for pair := range slices.Chunk(options, 2) {
		if pair[1] != "" {
			value += "," + pair[0] + "=" + pair[1]
		}
	}
	if value == "" {
		return ""
	}
	text := "fraiseql:" + strconv.Quote(value)
	if strconv.CanBackquote(text) {
		return "`" + text + "`"
	}
	return strconv.Quote(text)
}
