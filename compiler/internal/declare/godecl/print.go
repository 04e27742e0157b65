package godecl

import (
	"cmp"
	"fmt"
	"go/format"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Print returns d as the source of a Go file in package schema.
//
// It prints types, inputs, enums, queries, lookups and mutations, with every option that restricts or validates them. It does not
// print unions, relationships, projections, typed errors or events. It fails if a struct tag cannot hold an option's value.
func Print(d *model.Decls) (string, error) {
	p := &printer{Decls: d, declared: d.TypeNames(), identifiers: scope{}, imports: map[string]bool{}}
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

	if p.err != nil {
		return "", p.err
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
	*model.Decls
	err         error // the first thing that could not be printed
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

func (p *printer) comment(doc artifact.Doc) {
	text := doc.Description
	if doc.Deprecated != "" {
		text = strings.TrimSpace(text + "\n\nDeprecated: " + doc.Deprecated)
	}
	for line := range strings.Lines(text) {
		fmt.Fprintln(&p.body, "//", strings.TrimSuffix(line, "\n"))
	}
}

func (p *printer) enum(e *artifact.Enum) {
	p.comment(e.Doc)
	fmt.Fprintf(&p.body, "type %s string\n\nconst (\n", e.Name)
	for _, v := range e.Values {
		p.comment(v.Doc)
		name := p.identifiers.add(e.Name + names.Pascal(v.Label))
		fmt.Fprintf(&p.body, "%s %s = %q\n", name, e.Name, v.Label)
	}
	p.body.WriteString(")\n")
}

func (p *printer) object(t *artifact.Type) {
	p.comment(t.Doc)
	fmt.Fprintf(&p.body, "type %s struct {\n", t.Name)
	if t.Source != nil {
		tag := p.newTag(t.Source.Relation, t.Doc)
		tag.flag("bypass_rls", t.Source.BypassRLS)
		for _, root := range p.RootOptions(t) {
			tag.text(root.Key, cmp.Or(root.Name, "-"))
		}
		p.marker("View", "", tag.String(), t.Fields)
	} else if t.Roles != nil {
		p.fail("%s has roles but no source, which a Go struct cannot declare", t.Name)
	}
	p.fields(t.Fields)
	p.body.WriteString("}\n")
}

func (p *printer) operation(op *artifact.Operation) {
	marker, result := "Query", p.goType(op.Returns)
	switch {
	case op.Lookup != nil:
		marker = "Lookup"
	case op.Kind != "":
		marker = "Mutation"
	}
	if op.Responds() {
		result = strings.TrimPrefix(result, "*") // this is the type of the entity, whose nullability has no effect
	}
	name := p.identifiers.add(goName(op.Name))
	tag := p.newTag(op.Call.Function, op.Doc)
	tag.text("name", nameOption(name, op.Name))
	tag.text("operation", strings.ToLower(model.KindOption(op)))
	tag.text("cascade", model.CascadeOption(op))
	tag.flag("bypass_rls", op.BypassRLS)
	if op.CommitOnFailure {
		tag.text("on_failure", "commit")
	}
	if op.Lookup != nil {
		tag.list("list_args", model.ListArgsOption(op))
		tag.flag("where_input", op.Lookup.WhereInput)
	}

	p.comment(op.Doc)
	fmt.Fprintf(&p.body, "type %s struct {\n", name)
	p.marker(marker, "["+result+"]", tag.String(), op.Args)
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
		tag := p.newTag(nameOption(name, f.Name), f.Doc)
		tag.text("key", model.KeyOption(f))
		tag.text("param", f.Param)
		tag.text("matches", model.MatchOption(f))
		tag.text("inject", f.Inject)
		tag.defaultValue(f.Default)
		tag.flag("secret", f.Secret)
		tag.validate = f.Validate
		p.comment(f.Doc)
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

func (p *printer) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
}
