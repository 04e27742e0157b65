package godecl

import (
	"cmp"
	"go/constant"
	"go/types"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// typeRef returns the GraphQL type of a Go type. If there is none, it reports that and returns "".
//
// override is the tag's type= option. A bare name replaces only the innermost type, and keeps the Go type's lists and
// nullability. An override with ! or [ replaces the whole type.
func (r *reader) typeRef(t types.Type, as usage, override string, pos diag.Pos) artifact.TypeRef {
	if override != "" && !artifact.TypeRef(override).Valid() {
		r.Findings.Error(pos, diag.BadTag, "%q is not a GraphQL type", override).Fix("write a type such as type=UUID or type=[String!]")
		return ""
	}
	if strings.ContainsAny(override, "![") {
		return artifact.TypeRef(override)
	}
	const maxDepth = 8 // stops at a recursive type such as `type L []L`
	before, after, inner := "", "", t
	for range maxDepth {
		inner = types.Unalias(inner)
		bang := "!"
		if p, ok := inner.Underlying().(*types.Pointer); ok {
			inner, bang = types.Unalias(p.Elem()), ""
		}
		elem := listElem(inner)
		if elem != nil && override != "JSON" {
			before, after, inner = before+"[", "]"+bang+after, elem
			continue
		}
		name := override
		if name == "" {
			name = r.named(inner, as)
		}
		if name == "" {
			break
		}
		return artifact.TypeRef(before + name + bang + after)
	}
	r.Findings.Error(pos, diag.GoType, "the Go type %s has no GraphQL type", types.TypeString(t, (*types.Package).Name)).
		Fix(`use another Go type, set the GraphQL type with the tag option type=, or leave the field out with fraiseql:"-"`)
	return ""
}

// listElem returns the element type of a slice or array. It returns nil for any other type, for bytes, and for a scalar
// such as uuid.UUID.
func listElem(t types.Type) types.Type {
	var elem types.Type
	switch u := t.Underlying().(type) {
	case *types.Slice:
		elem = u.Elem()
	case *types.Array:
		elem = u.Elem()
	}
	if elem == nil || scalar.ForGo(t.String()) != nil || types.Identical(elem, types.Typ[types.Byte]) {
		return nil
	}
	return elem
}

// named returns the GraphQL name of a Go type that is not a list or a pointer, or "" if GraphQL has no such type. It
// declares a struct or an enum on first use.
func (r *reader) named(t types.Type, as usage) string {
	t = types.Unalias(t)
	if s := scalar.ForGo(t.String()); s != nil {
		return s.Name
	}
	named, _ := t.(*types.Named)
	switch u := t.Underlying().(type) {
	case *types.Basic:
		if named != nil && u.Kind() == types.String {
			return cmp.Or(r.enum(named), "String")
		}
		if s := scalar.ForGo(types.Typ[u.Kind()].Name()); s != nil { // by kind, so that rune is found as int32
			return s.Name
		}
	case *types.Struct:
		if named != nil && r.marker(named).kind == "Union" {
			return r.union(named, r.marker(named))
		}
		if named != nil && slices.ContainsFunc(slices.Collect(u.Fields()), func(v *types.Var) bool { return v.Exported() || v.Embedded() }) {
			return r.object(named, as)
		}
	case *types.Map:
		return "JSON"
	case *types.Interface:
		if u.Empty() {
			return "JSON"
		}
	}
	return ""
}

// enum declares a string type as an enum, unless it already has, and returns its name. It returns "" if the type has no constants.
func (r *reader) enum(named *types.Named) string {
	key := declaration{goType: named.String()}
	if name, ok := r.declared[key]; ok {
		return name
	}
	var constants []*types.Const
	scope := named.Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		if c, ok := scope.Lookup(name).(*types.Const); ok && types.Identical(c.Type(), named) {
			constants = append(constants, c)
		}
	}
	if constants == nil {
		r.declared[key] = ""
		return ""
	}
	// Files are parsed in parallel, so the order of token.Pos across them varies.
	slices.SortFunc(constants, func(a, b *types.Const) int {
		return cmp.Or(cmp.Compare(r.src.pos(a.Pos()).File, r.src.pos(b.Pos()).File), cmp.Compare(a.Pos(), b.Pos()))
	})

	e := &artifact.Enum{Name: named.Obj().Name(), Doc: r.src.doc(named.Obj())}
	r.Mark(e, r.src.pos(named.Obj().Pos()))
	for _, c := range constants {
		label := constant.StringVal(c.Val())
		if slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Label == label }) {
			continue // another name for the same value
		}
		v := &artifact.EnumValue{Name: names.EnumValue(label), Label: label, Doc: r.src.doc(c)}
		if !names.Valid(v.Name) {
			v.Name = names.EnumValue(strings.TrimPrefix(c.Name(), e.Name))
		}
		r.Mark(v, r.src.pos(c.Pos()))
		e.Values = append(e.Values, v)
	}
	r.Enums = append(r.Enums, e)
	r.declared[key] = e.Name
	return e.Name
}
