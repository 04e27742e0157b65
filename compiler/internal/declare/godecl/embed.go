package godecl

import (
	"go/types"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// embed returns the fields that the embedded struct v adds to its parent, which is the last of outer. As in Go, a field
// of the parent hides an embedded field of the same name.
func (r *reader) embed(v *types.Var, tag tag, as usage, outer []*types.Struct) []*artifact.Field {
	embedded, pos := embeddedStruct(v), r.src.pos(v.Pos())
	for _, option := range slices.Sorted(maps.Keys(tag.options)) {
		if option != "roles" {
			r.Findings.Error(pos, diag.BadTag, "%s is an embedded struct, so it cannot have the option %s", v.Name(), option).
				Fix("move the option to one of its fields, or make the struct a single field by starting its tag with a name, such as %s", names.Camel(v.Name()))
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
	// The roles of an embedded view carry over to its fields, or embedding it would open them to everyone. The exception
	// is a parent with a source of its own, which declares its own roles.
	raw, isView := viewTag(embedded)
	if isView && as == asObject && !slices.ContainsFunc(outer, hasSource) {
		// Mistakes in this tag are reported when the view itself is declared.
		r.restrict(fields, parseTag(raw, viewOptions, pos, new(diag.List)).roles(), v)
	}
	return fields
}

// restrict limits the fields of an embedded struct to roles. A field that has its own roles keeps those that are in both lists.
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
			r.Findings.Error(r.src.pos(embed.Pos()), diag.BadRoles, "the embedded struct %s is restricted to %s, but its field %s is restricted to %s, so no role could use the field",
				embed.Name(), strings.Join(roles, ", "), f.Name, strings.Join(f.Roles, ", ")).Fix("add at least one role to both lists")
		}
	}
}

// viewTag returns the tag of a struct's decl.View marker, if it has one.
func viewTag(st *types.Struct) (raw string, ok bool) {
	for i := range st.NumFields() {
		m := markerType(st.Field(i).Type())
		if m != nil && m.Obj().Name() == "View" {
			return st.Tag(i), true
		}
	}
	return "", false
}

func hasSource(st *types.Struct) bool {
	_, ok := viewTag(st)
	return ok
}

// embeddedStruct returns the struct that the field v embeds, or nil. A struct that is a scalar, such as time.Time, does not count.
func embeddedStruct(v *types.Var) *types.Struct {
	t := types.Unalias(v.Type())
	if p, ok := t.(*types.Pointer); ok {
		t = types.Unalias(p.Elem())
	}
	if st, ok := t.Underlying().(*types.Struct); ok && v.Embedded() && scalar.ForGo(t.String()) == nil {
		return st
	}
	return nil
}
