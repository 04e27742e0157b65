package sdl

import (
	"bytes"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// open starts a definition and claims its name, which is the first word of header.
func (g *generator) open(keyword, header, description string, by owner) {
	name, _, _ := strings.Cut(header, " ")
	g.parent = name
	g.claim(name, by)
	g.describe("", description)
	g.printf("%s %s {\n", keyword, header)
}

// close ends a definition. An empty one, which has been reported, gives way to a bare header so that the text still
// parses for the check of defaults.
func (g *generator) close() {
	if g.isEmpty() {
		g.out.Truncate(g.out.Len() - len("{\n"))
		return
	}
	g.printf("}\n\n")
}

// isEmpty reports whether the definition being written has no member yet.
func (g *generator) isEmpty() bool { return bytes.HasSuffix(g.out.Bytes(), []byte(" {\n")) }

// define writes a whole definition whose fields take no arguments.
func (g *generator) define(keyword, header, description string, by owner, fields ...*artifact.Field) {
	g.open(keyword, header, description, by)
	for _, f := range fields {
		g.field(f)
	}
	g.close()
}

func (g *generator) defineEnum(name, description string, values ...string) {
	g.open("enum", name, description, generated(name))
	for _, v := range values {
		g.printf("  %s\n", v)
	}
	g.close()
}

func (g *generator) defineUnion(name, description string, by owner, members ...string) {
	g.claim(name, by)
	g.describe("", description)
	g.printf("union %s = %s\n\n", name, strings.Join(members, " | "))
}

func generated(name string) owner { return owner{what: "the generated type " + name} }

// field returns a generated field.
func field(name string, t artifact.TypeRef, description string) *artifact.Field {
	return &artifact.Field{Name: name, Type: t, Doc: artifact.Doc{Description: description}}
}

func (g *generator) field(f *artifact.Field, args ...*artifact.Field) {
	g.restrict(g.parent+"."+f.Name, f.Roles)
	g.describe("  ", f.Description)
	g.printf("  %s", f.Name)
	separator := "("
	for _, arg := range args {
		if arg.Description == "" {
			g.printf("%s%s%s", separator, arg.Name, g.typed(arg))
		} else {
			g.printf("%s\n", strings.TrimSpace(separator))
			g.describe("    ", arg.Description)
			g.printf("    %s%s", arg.Name, g.typed(arg))
		}
		separator = ", "
	}
	if len(args) > 0 {
		g.printf(")")
	}
	g.printf("%s\n", g.typed(f))
}

// typed returns all that follows a field's name and arguments.
func (g *generator) typed(f *artifact.Field) string {
	if f.Type == "" {
		return ": JSON" // already reported; this keeps the text readable for the check of defaults
	}
	name := g.scalarName(f)
	g.used[name] = true
	text := ": " + strings.Replace(string(f.Type), f.Type.Named(), name, 1)
	if f.Default != nil {
		text += " = " + g.literal(f)
	}
	return text + deprecation(f.Doc)
}

func deprecation(doc artifact.Doc) string {
	if doc.Deprecated == "" {
		return ""
	}
	return " @deprecated(reason: " + quote(doc.Deprecated) + ")"
}

func (g *generator) describe(indent, text string) {
	// A block string would lose or choke on these.
	awkward := strings.Contains(text, `"""`) || strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' })
	switch {
	case text == "":
	case awkward || !strings.Contains(text, "\n"):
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
