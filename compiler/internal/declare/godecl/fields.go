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

var fieldOptions = map[role][]string{
	asInput:     {"type", "key", "on", "default", "param", "roles"},
	asArguments: {"type", "default", "param", "inject"},
}

// fields reads a struct's fields, with those of the structs that it embeds. outer lists the structs that embed it.
func (r *reader) fields(st *types.Struct, as role, outer []*types.Struct) []*artifact.Field {
	outer = append(outer, st)
	var fields []*artifact.Field
	for i := range st.NumFields() {
		v, pos := st.Field(i), r.src.pos(st.Field(i).Pos())
		if markerType(v.Type()) != nil {
			continue
		}
		// A struct may serve as an object and as an input, and each use takes the options that apply to it.
		tag := parseTag(st.Tag(i), fieldOptions[max(as, asInput)], pos, r.Findings)
		_, joins := tag.options["on"]
		embedded := embeddedStruct(v)
		switch {
		case tag.head == "-":
		case embedded != nil && tag.head == "":
			fields = append(fields, r.embed(v, tag, as, outer)...)
		case joins && as == asInput:
		case v.Exported():
			fields = append(fields, r.field(v, tag, as, pos))
		case tag.head != "" || len(tag.options) > 0:
			r.Findings.Error(pos, diag.BadTag, "%s has a tag but is not exported", v.Name()).Fix("start its name with a capital, or remove the tag")
		}
	}
	return fields
}

func (r *reader) field(v *types.Var, tag tag, as role, pos diag.Pos) *artifact.Field {
	f := &artifact.Field{
		Name: cmp.Or(tag.head, names.Camel(v.Name())),
		Type: r.typeRef(v.Type(), min(as, asInput), tag.options["type"], pos),
		Doc:  r.src.doc(v),
	}
	f.Roles = tag.roles()
	r.Mark(f, pos)
	r.goNames[f] = v.Name()
	if key, ok := tag.options["key"]; ok {
		f.Keys = []string{key}
	}
	if on, ok := tag.options["on"]; ok {
		r.Joins[f] = r.joins(on, pos)
	}
	if as == asObject {
		return f
	}
	f.Param, f.Inject = tag.options["param"], tag.options["inject"]
	if text, ok := tag.options["default"]; ok {
		f.Default = defaultJSON(text, f.Type)
	}
	return f
}

// joins reads own:other, or several of those with + between.
func (r *reader) joins(on string, pos diag.Pos) (all []*artifact.Join) {
	for pair := range strings.SplitSeq(on, "+") {
		own, other, _ := strings.Cut(pair, ":")
		own, other = strings.TrimSpace(own), strings.TrimSpace(other)
		if own == "" || other == "" {
			r.Findings.Error(pos, diag.BadTag, "on=%s names nothing to join by", on).Fix("pair a field or column of this type with one of the other, as in on=authorId:id")
			return nil
		}
		all = append(all, &artifact.Join{Own: artifact.Side{Name: own}, Other: artifact.Side{Name: other}})
	}
	return all
}

// defaultJSON reads a GraphQL literal. Other text is a string, as quotes are awkward inside a tag; whether that suits
// the type is checked with all other defaults.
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
