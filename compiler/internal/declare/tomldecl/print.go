package tomldecl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A Line says what one line of printed TOML belongs to.
type Line struct {
	Declaration any             // an element of [model.Decls.InOrder]; nil for a blank line
	Field       *artifact.Field // set if the line declares a field or an argument
}

// Print returns d as TOML tables, and what each line of that text belongs to.
//
// It prints names, types, sources, keys, parameters, kinds of mutation and the descriptions of declarations. It does not
// print unions, relationships or the other options, such as roles and defaults.
func Print(d *model.Decls) (text string, lines []Line) {
	var p printer
	for _, declaration := range d.InOrder() {
		p.current = Line{}
		p.line("")
		p.current = Line{Declaration: declaration}
		switch decl := declaration.(type) {
		case *artifact.Type:
			if slices.Contains(d.Inputs, decl) {
				p.typ("inputs."+decl.Name, decl)
			} else {
				p.typ("types."+decl.Name, decl)
			}
		case *artifact.Enum:
			p.enum(decl)
		case *artifact.Operation:
			p.operation(decl)
		}
	}
	return p.text.String(), p.lines
}

type printer struct {
	text    strings.Builder
	lines   []Line
	current Line
}

func (p *printer) line(format string, args ...any) {
	fmt.Fprintf(&p.text, format+"\n", args...)
	p.lines = append(p.lines, p.current)
}

// quote returns s as a TOML string. Go's own quoting uses escapes that TOML lacks.
func quote(s string) string {
	text, _ := toml.Marshal(s) // any string can be encoded
	return string(text)
}

// option prints a key, unless its value is empty.
func (p *printer) option(key, value string) {
	if value != "" {
		p.line("%s = %s", key, quote(value))
	}
}

func (p *printer) typ(table string, t *artifact.Type) {
	p.line("[%s]", table)
	p.option("description", t.Description)
	if t.Source != nil {
		p.option("sql_source", t.Source.Relation)
	}
	p.fields(table+".fields", t.Fields)
}

func (p *printer) enum(e *artifact.Enum) {
	p.line("[enums.%s]", e.Name)
	p.option("description", e.Description)
	p.line("values = [")
	for _, v := range e.Values {
		p.line("  { name = %q, label = %s },", v.Name, quote(v.Label))
	}
	p.line("]")
}

func (p *printer) operation(op *artifact.Operation) {
	table := "queries." + op.Name
	if op.Kind != "" {
		table = "mutations." + op.Name
	}
	p.line("[%s]", table)
	p.option("description", op.Description)
	p.option("sql_source", op.Call.Function)
	p.option("operation", model.KindOption(op))
	p.option("returns", string(op.Returns))
	if len(op.Args) > 0 {
		p.fields(table+".args", op.Args)
	}
}

func (p *printer) fields(table string, fields []*artifact.Field) {
	p.line("[%s]", table)
	for _, f := range fields {
		p.current.Field = f
		options := ""
		if key := model.KeyOption(f); key != "" {
			options += ", key = " + quote(key)
		}
		if f.Param != "" {
			options += ", param = " + quote(f.Param)
		}
		if options == "" {
			p.line("%s = %q", f.Name, f.Type)
		} else {
			p.line("%s = { type = %q%s }", f.Name, f.Type, options)
		}
	}
}
