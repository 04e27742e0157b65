package godecl

import (
	"cmp"
	"encoding/json"
	"go/types"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// The options that a field's tag may have. Object types and inputs share a list, because one struct can be both. Each use
// ignores the options that do not apply to it.
var (
	fieldOptions    = []string{"type", "key", "on", "default", "param", "roles", "secret", "accept"}
	argumentOptions = []string{"type", "default", "param", "inject", "secret", "accept"}
)

// fields reads a struct's fields, including those of embedded structs. outer lists the structs that embed st.
func (r *reader) fields(st *types.Struct, as usage, outer []*types.Struct) []*artifact.Field {
	allowed := fieldOptions
	switch as {
	case asArguments:
		allowed = argumentOptions
	case asLookupArguments:
		allowed = lookupArgumentOptions
	}
	outer = append(outer, st)
	var fields []*artifact.Field
	for i := range st.NumFields() {
		v, pos := st.Field(i), r.src.pos(st.Field(i).Pos())
		r.noteRules(v, st.Tag(i))
		if markerType(v.Type()) != nil {
			continue
		}
		tag := parseTag(st.Tag(i), allowed, pos, r.Findings)
		_, joins := tag.options["on"]
		embedded := embeddedStruct(v)
		switch {
		case tag.head == "-":
		case embedded != nil && tag.head == "":
			fields = append(fields, r.embed(v, tag, as, outer)...)
		case joins && as == asInput: // an input has no relationships
		case v.Exported():
			fields = append(fields, r.field(v, tag, as, pos))
		case tag.head != "" || len(tag.options) > 0:
			r.Findings.Error(pos, diag.BadTag, "%s has a tag but is not exported", v.Name()).Fix("start its name with a capital, or remove the tag")
		}
	}
	return fields
}

func (r *reader) field(v *types.Var, tag tag, as usage, pos diag.Pos) *artifact.Field {
	if as.isArguments() {
		as = asInput // the type of an argument is an input
	}
	f := &artifact.Field{
		Name: cmp.Or(tag.head, names.Camel(v.Name())),
		Type: r.typeRef(v.Type(), as, tag.options["type"], pos),
		Doc:  r.src.doc(v),
	}
	f.Roles, f.Accept = tag.roles(), r.ReadAccept(pos, tag.list("accept"))
	r.Mark(f, pos)
	r.goNames[f], r.rules.fields[f] = v.Name(), v
	if key, ok := tag.options["key"]; ok {
		f.Keys = []string{key}
	}
	if on, ok := tag.options["on"]; ok {
		r.Joins[f] = r.joins(on, pos)
	}
	r.noteSecret(f, v, tag, as)
	if as == asObject {
		return f
	}
	f.Param, f.Inject = tag.options["param"], tag.options["inject"]
	if name, ok := tag.options["matches"]; ok {
		f.Match = &artifact.Side{Name: name}
	}
	if text, ok := tag.options["default"]; ok {
		f.Default = defaultJSON(text, f.Type)
	}
	return f
}

// joins parses the option on, which is one or more pairs such as authorId:id, separated by +.
func (r *reader) joins(on string, pos diag.Pos) (all []*artifact.Join) {
	for pair := range strings.SplitSeq(on, "+") {
		own, other, _ := strings.Cut(pair, ":")
		own, other = strings.TrimSpace(own), strings.TrimSpace(other)
		if own == "" || other == "" {
			r.Findings.Error(pos, diag.BadTag, "on=%s does not say which fields to join by", on).Fix("pair a field or column of this type with one of the related type, as in on=authorId:id")
			return nil
		}
		all = append(all, &artifact.Join{Own: artifact.Side{Name: own}, Other: artifact.Side{Name: other}})
	}
	return all
}

// defaultJSON converts the option default from a GraphQL literal to JSON. Text that is not a literal is taken as a string,
// because quotes are awkward inside a tag. Package sdl checks later that the value fits the field's type.
func defaultJSON(text string, t artifact.TypeRef) json.RawMessage {
	quoted := scalar.AppendQuoted(nil, text)
	if !t.IsList() && (t.Named() == "String" || t.Named() == "ID") && text != "null" && !strings.HasPrefix(text, `"`) {
		return quoted
	}
	doc, err := parser.ParseQuery(&ast.Source{Input: "query($v: JSON = " + text + "\n) {f}"})
	if err != nil || len(doc.Operations) != 1 || len(doc.Operations[0].VariableDefinitions) != 1 {
		return quoted
	}
	def := doc.Operations[0].VariableDefinitions[0]
	value, bad := new(input.Coercer).Value(def.DefaultValue, def.Type)
	if bad != nil || !json.Valid([]byte(input.Marshal(value))) {
		return quoted
	}
	return json.RawMessage(input.Marshal(value))
}
