package tomldecl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
	"github.com/tidwall/gjson"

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
// It prints types, inputs, enums, queries, lookups and mutations, with every option that restricts or validates them. It does not
// print unions, relationships, projections, typed errors or events. TOML has no null, so no default may hold one.
func Print(d *model.Decls) (text string, lines []Line) {
	p := printer{Decls: d}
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
	*model.Decls
	text    strings.Builder
	lines   []Line
	current Line
}

func (p *printer) line(format string, args ...any) {
	fmt.Fprintf(&p.text, format+"\n", args...)
	p.lines = append(p.lines, p.current)
}

// Quote returns s as a TOML string. Go's own quoting uses escapes that TOML lacks.
func Quote(s string) string {
	text, _ := toml.Marshal(s) // any string can be encoded
	return string(text)
}

// options are keys with their values, as they are written.
type options []string

func (o *options) add(key, value string) { *o = append(*o, key+" = "+value) }

// text adds a string, unless it is empty.
func (o *options) text(key, value string) {
	if value != "" {
		o.add(key, Quote(value))
	}
}

// flag adds a boolean, unless it is false.
func (o *options) flag(key string, value bool) {
	if value {
		o.add(key, "true")
	}
}

// list adds an array, unless it is nil.
func (o *options) list(key string, values []string) {
	if values != nil {
		o.add(key, Array(values))
	}
}

// Array returns a TOML array of strings.
func Array(values []string) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = Quote(value)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

func (o *options) doc(doc artifact.Doc) {
	o.text("description", doc.Description)
	o.text("deprecated", doc.Deprecated)
	o.list("roles", doc.Roles)
	o.list("accept", doc.Accept)
}

func (p *printer) table(name string, o options) {
	p.line("[%s]", name)
	for _, option := range o {
		p.line("%s", option)
	}
}

func (p *printer) typ(table string, t *artifact.Type) {
	var o options
	o.doc(t.Doc)
	if t.Source != nil {
		o.text("sql_source", t.Source.Relation)
		o.flag("bypass_rls", t.Source.BypassRLS)
		for _, root := range p.RootOptions(t) {
			if root.Name == "" {
				o.add(root.Key, "false")
			}
			o.text(root.Key, root.Name)
		}
	}
	p.table(table, o)
	p.fields(table+".fields", t.Fields)
}

func (p *printer) enum(e *artifact.Enum) {
	var o options
	o.doc(e.Doc)
	p.table("enums."+e.Name, o)
	p.line("values = [")
	for _, v := range e.Values {
		value := options{"name = " + Quote(v.Name), "label = " + Quote(v.Label)}
		value.doc(v.Doc)
		p.line("  { %s },", strings.Join(value, ", "))
	}
	p.line("]")
}

func (p *printer) operation(op *artifact.Operation) {
	var o options
	o.doc(op.Doc)
	o.text("sql_source", op.Call.Function)
	o.text("operation", model.KindOption(op))
	o.text("returns", string(op.Returns))
	o.flag("bypass_rls", op.BypassRLS)
	table := "queries." + op.Name
	switch {
	case op.Lookup != nil:
		table = "lookups." + op.Name
		o.list("list_args", model.ListArgsOption(op))
		o.flag("where_input", op.Lookup.WhereInput)
	case op.Kind != "":
		table = "mutations." + op.Name
		o.flag("cascade", op.Cascade && !op.AutoCascade)
		if op.AutoCascade {
			o.text("cascade", "auto")
		}
		if op.CommitOnFailure {
			o.text("on_failure", "commit")
		}
	}
	p.table(table, o)
	if len(op.Args) > 0 {
		p.fields(table+".args", op.Args)
	}
}

func (p *printer) fields(table string, fields []*artifact.Field) {
	p.line("[%s]", table)
	for _, f := range fields {
		p.current.Field = f
		var o options
		o.text("key", model.KeyOption(f))
		o.text("param", f.Param)
		o.text("matches", model.MatchOption(f))
		o.text("inject", f.Inject)
		if f.Default != nil {
			member := func(key, value string) string { return toml.Key{key}.String() + " = " + value }
			o.add("default", model.Literal(gjson.ParseBytes(f.Default), member, Quote))
		}
		o.text("validate", f.Validate)
		o.flag("secret", f.Secret)
		o.doc(f.Doc)
		if o == nil {
			p.line("%s = %q", f.Name, f.Type)
		} else {
			p.line("%s = { type = %q, %s }", f.Name, f.Type, strings.Join(o, ", "))
		}
	}
}
