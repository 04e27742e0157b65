package draft

import (
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// TOML returns the declarations, and what each of the lines declares. Go's quoting is TOML's for printable text.
func (d *Draft) TOML() (text string, parts []Part) {
	var out strings.Builder
	for _, decl := range d.used() {
		var at *field
		line := func(format string, args ...any) {
			fmt.Fprintf(&out, format+"\n", args...)
			parts = append(parts, Part{decl, at})
		}
		optional := func(key, value string) {
			if value != "" {
				line("%s = %q", key, value)
			}
		}
		out.WriteString("\n")
		parts = append(parts, Part{})
		line("[%s.%s]", decl.kind, decl.name)
		optional("description", decl.description)
		optional("sql_source", decl.source)
		optional("operation", string(decl.verb))
		optional("returns", string(decl.returns))

		switch {
		case decl.kind == enum:
			line("values = [")
			for _, label := range decl.labels {
				line("  { name = %q, label = %q },", names.EnumValue(label), label)
			}
			line("]")
		case decl.returns == "":
			line("[%s.%s.fields]", decl.kind, decl.name)
		case len(decl.fields) > 0:
			line("[%s.%s.args]", decl.kind, decl.name)
		}
		for _, at = range decl.fields {
			switch {
			case at.key != "":
				line("%s = { type = %q, key = %q }", at.name, at.typ, at.key)
			case at.param != "":
				line("%s = { type = %q, param = %q }", at.name, at.typ, at.param)
			default:
				line("%s = %q", at.name, at.typ)
			}
		}
	}
	return out.String(), parts
}
