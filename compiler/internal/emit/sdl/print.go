package sdl

import (
	"bytes"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// beginDefinition starts a type's definition and claims its name, which is the first word of header.
func (g *generator) beginDefinition(keyword, header, description string, definedBy owner) {
	name, _, _ := strings.Cut(header, " ")
	g.parent = name
	g.claim(name, definedBy)
	g.writeDescription("", description)
	g.printf("%s %s {\n", keyword, header)
}

// endDefinition ends a type's definition. An empty definition has already been reported as an error. It is written without
// braces, so that the SDL still parses and default values can still be checked.
func (g *generator) endDefinition() {
	if g.isEmpty() {
		g.out.Truncate(g.out.Len() - len("{\n"))
		return
	}
	g.printf("}\n\n")
}

// isEmpty reports whether the definition being written has no member yet.
func (g *generator) isEmpty() bool { return bytes.HasSuffix(g.out.Bytes(), []byte(" {\n")) }

// define writes a whole definition whose fields take no arguments.
func (g *generator) define(keyword, header, description string, definedBy owner, fields ...*artifact.Field) {
	g.beginDefinition(keyword, header, description, definedBy)
	for _, f := range fields {
		g.writeField(f)
	}
	g.endDefinition()
}

// defineGenerated is define for a generated type.
func (g *generator) defineGenerated(keyword, name, description string, fields ...*artifact.Field) {
	g.define(keyword, name, description, generatedOwner(name), fields...)
}

func (g *generator) defineEnum(name, description string, values ...string) {
	g.beginDefinition("enum", name, description, generatedOwner(name))
	for _, v := range values {
		g.printf("  %s\n", v)
	}
	g.endDefinition()
}

func (g *generator) defineUnion(name, description string, definedBy owner, members ...string) {
	g.claim(name, definedBy)
	g.writeDescription("", description)
	g.printf("union %s = %s\n\n", name, strings.Join(members, " | "))
}

func generatedOwner(name string) owner { return owner{description: "the generated type " + name} }

// newField returns a generated field or argument.
func newField(name string, t artifact.TypeRef, description string) *artifact.Field {
	return &artifact.Field{Name: name, Type: t, Doc: artifact.Doc{Description: description}}
}

// inheritedField returns a generated field that corresponds to a declared field or relationship. It has the same
// deprecation and roles, but no description.
func inheritedField(name string, doc artifact.Doc, t artifact.TypeRef) *artifact.Field {
	return &artifact.Field{Name: name, Type: t, Doc: withoutDescription(doc)}
}

func withoutDescription(doc artifact.Doc) artifact.Doc {
	doc.Description = ""
	return doc
}

// writeField writes a field of the current definition, with its arguments.
func (g *generator) writeField(f *artifact.Field, args ...*artifact.Field) {
	g.restrict(g.parent+"."+f.Name, f.Roles)
	g.writeDescription("  ", g.description(f))
	g.printf("  %s", f.Name)
	separator := "("
	for _, arg := range args {
		if description := g.description(arg); description == "" {
			g.printf("%s%s%s", separator, arg.Name, g.typeAndDefault(arg))
		} else {
			g.printf("%s\n", strings.TrimSpace(separator))
			g.writeDescription("    ", description)
			g.printf("    %s%s", arg.Name, g.typeAndDefault(arg))
		}
		separator = ", "
	}
	if len(args) > 0 {
		g.printf(")")
	}
	g.printf("%s\n", g.typeAndDefault(f))
}

// typeAndDefault returns the text that follows a field's name and arguments: its type, default value and deprecation.
func (g *generator) typeAndDefault(f *artifact.Field) string {
	if f.Type == "" {
		return ": JSON" // the missing type was reported; a placeholder lets the SDL parse
	}
	name := g.scalarName(f)
	g.used[name] = true
	text := ": " + strings.Replace(string(f.Type), f.Type.Named(), name, 1)
	if f.Default != nil {
		text += " = " + g.defaultLiteral(f)
	}
	return text + deprecation(f.Doc)
}

func deprecation(doc artifact.Doc) string {
	if doc.Deprecated == "" {
		return ""
	}
	return " @deprecated(reason: " + quote(doc.Deprecated) + ")"
}

func (g *generator) writeDescription(indent, text string) {
	// A block string cannot represent triple quotes or control characters as they are.
	needsEscapes := strings.Contains(text, `"""`) || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' })
	switch {
	case text == "":
	case needsEscapes || !strings.Contains(text, "\n"):
		g.printf("%s%s\n", indent, quote(text))
	default:
		for line := range strings.SplitSeq(`"""`+"\n"+text+"\n"+`"""`, "\n") {
			if line != "" {
				g.printf("%s%s", indent, line)
			}
			g.printf("\n")
		}
	}
}

func quote(text string) string { return string(scalar.AppendQuoted(nil, text)) }
