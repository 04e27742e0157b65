package godecl

import (
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// embed returns the fields of the struct that v embeds in the last of outer, less those that the latter hides with its own.
func (r *reader) embed(v *types.Var, tag tag, as role, outer []*types.Struct) []*artifact.Field {
	embedded, pos := embeddedStruct(v), r.src.pos(v.Pos())
	for _, option := range slices.Sorted(maps.Keys(tag.options)) {
		if option != "roles" {
			r.Findings.Error(pos, diag.BadTag, "%s is embedded, so it gives its fields and cannot take the option %s", v.Name(), option).
				Fix("put the option on one of those fields, or make this a field of its own by starting the tag with a name, such as %s", names.Camel(v.Name()))
		}
	}
	if slices.Contains(outer, embedded) {
		return nil
	}
	own := slices.Collect(outer[len(outer)-1].Fields())
	fields := slices.DeleteFunc(r.fields(embedded, as, outer), func(f *artifact.Field) bool {
		return slices.ContainsFunc(own, func(v *types.Var) bool { return v.Name() == r.goNames[f] })
	})
	r.restrict(fields, tag.roles(), v)
	// A struct with a source says for itself who may read it. Any other would open the fields of a closed type.
	if raw, isView := viewTag(embedded); isView && as == asObject && !slices.ContainsFunc(outer, hasSource) {
		r.restrict(fields, parseTag(raw, viewOptions, pos, new(diag.List)).roles(), v) // its mistakes are reported with its type
	}
	return fields
}

// restrict closes the fields that an embed gives to all but these roles. Roles of a field's own can only narrow that.
func (r *reader) restrict(fields []*artifact.Field, roles []string, embed *types.Var) {
	if roles == nil {
		return
	}
	for _, f := range fields {
		both := slices.DeleteFunc(slices.Clone(f.Roles), func(role string) bool { return !slices.Contains(roles, role) })
		switch {
		case f.Roles == nil || len(roles) == 0:
			f.Roles = roles
		case len(both) > 0:
			f.Roles = both
		case len(f.Roles) > 0:
			r.Findings.Error(r.src.pos(embed.Pos()), diag.BadRoles, "%s is embedded for %s, but its field %s is only for %s, which leaves no role",
				embed.Name(), strings.Join(roles, ", "), f.Name, strings.Join(f.Roles, ", ")).Fix("give the two a role in common")
		}
	}
}

func viewTag(st *types.Struct) (raw string, ok bool) {
	for i := range st.NumFields() {
		if m := markerType(st.Field(i).Type()); m != nil && m.Obj().Name() == "View" {
			return st.Tag(i), true
		}
	}
	return "", false
}

func hasSource(st *types.Struct) bool {
	_, ok := viewTag(st)
	return ok
}

func embeddedStruct(v *types.Var) *types.Struct {
	t := types.Unalias(v.Type())
	if p, ok := t.(*types.Pointer); ok {
		t = types.Unalias(p.Elem())
	}
	if st, ok := t.Underlying().(*types.Struct); ok && v.Embedded() && scalars[t.String()] == "" {
		return st
	}
	return nil
}
