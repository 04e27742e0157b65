package check

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// familyOf returns the family of a base type.
func familyOf(t *catalog.Type) family.Set {
	builtin := family.OfBuiltin(t.Builtin())
	switch {
	case builtin != 0:
		return builtin
	case t.Kind == "e":
		return family.Enum
	case t.Category == "S":
		return family.Text
	case t.Category == "A" || t.Kind == "c" || t.Kind == "p":
		return family.Structured
	}
	return family.Other
}

// enumLeaf describes how every declared enum is stored, in the terms of the table of scalars.
var enumLeaf = &scalar.Scalar{CompareAs: "text", Reads: family.Text | family.Enum, Binds: family.Text | family.Enum}

// leaf returns the description of an enum or an ordinary scalar. For JSON, spatial scalars, objects and inputs it returns
// an empty description and false.
func (c *checker) leaf(name string) (*scalar.Scalar, bool) {
	if c.index.Enums[name] != nil {
		return enumLeaf, true
	}
	if s := scalar.Lookup(name); s != nil && s.CompareAs != "" {
		return s, true
	}
	return &scalar.Scalar{}, false
}

// storedKinds returns the kinds of JSON that a leaf can be read from.
func storedKinds(leaf *scalar.Scalar) shape.Kind {
	var kinds shape.Kind
	if leaf.Reads.Has(family.Strings) {
		kinds |= shape.String
	}
	if leaf.Reads.Has(family.Numbers) {
		kinds |= shape.Number
	}
	if leaf.Reads.Has(family.Boolean) {
		kinds |= shape.Boolean
	}
	return kinds
}

// accepts reports whether a base type is in one of the families, or is one of the leaf's own SQL types.
func accepts(leaf *scalar.Scalar, families family.Set, t *catalog.Type) bool {
	return families.Has(familyOf(t)) || slices.Contains(leaf.SQLTypes, t.Builtin())
}

// binds reports whether a value of type t can be passed as the SQL type.
func (c *checker) binds(t artifact.TypeRef, to *catalog.Type) bool {
	base := to.Base()
	if t == "" || familyOf(base) == family.JSON {
		return true
	}
	if t.IsList() {
		elem := base.Elem()
		return elem != nil && elem.Elem() == nil && c.binds(t.Elem(), elem)
	}
	if in := c.index.Inputs[t.Named()]; in != nil {
		return base.Kind == "c" && c.unfilled(in, base) == ""
	}
	if kind := c.spatial(t); kind != "" {
		return base == c.catalog.PostGIS(kind)
	}
	l, _ := c.leaf(t.Named())
	return accepts(l, l.Binds, base) || t.Named() == "JSON" && isHstore(base)
}

func isHstore(t *catalog.Type) bool { return t.Kind == "b" && t.Name == artifact.BaseHstore }

func (c *checker) sqlType(t *catalog.Type) artifact.SQLType {
	base := t.Innermost()
	out := artifact.SQLType{Cast: t.SQL, Base: base.Builtin(), Array: t.Elem() != nil}
	if base.Kind == "e" {
		out.Base = artifact.BaseEnum
	} else if out.Base == "" {
		out.Base = artifact.BaseOther
	}
	return out
}

// paramType is sqlType for a parameter. One of PostGIS is an ordinary type to a String, which may be well-known text.
func (c *checker) paramType(passed artifact.TypeRef, t *catalog.Type) artifact.SQLType {
	out := c.sqlType(t)
	if kind := c.spatial(passed); kind != "" && t.Innermost() == c.catalog.PostGIS(kind) {
		out.Base = kind
	}
	if passed.Named() == "JSON" && isHstore(t.Innermost()) {
		out.Base = artifact.BaseHstore
	}
	if out.Base == artifact.BaseGeography { // only geometry reads GeoJSON
		through := c.catalog.PostGIS(artifact.BaseGeometry).SQL
		if out.Array {
			through += "[]"
		}
		out.Cast = through + "::" + out.Cast
	}
	return out
}

func (c *checker) madeFrom(sh *shape.Shape) *catalog.Type {
	if sh == nil {
		return nil
	}
	return c.catalog.Type(sh.Type)
}

// labels holds a declared enum against a PostgreSQL enum that it meets. A label that differs only in spelling, as
// IN_REVIEW does from 'in review', is taken from the database.
func (c *checker) labels(named string, pg *catalog.Type, output bool) {
	e := c.index.Enums[named]
	if e == nil || pg == nil || pg.Kind != "e" {
		return
	}
	declared := func(label string) bool {
		return slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Label == label })
	}
	for _, v := range e.Values {
		alike := slices.DeleteFunc(slices.Clone(pg.Labels), func(label string) bool {
			return declared(label) || names.EnumValue(label) != names.EnumValue(v.Label)
		})
		switch {
		case slices.Contains(pg.Labels, v.Label):
		case len(alike) == 1 && !c.confirmedLabels[v] && names.Valid(names.EnumValue(v.Label)):
			v.Label = alike[0]
		default:
			c.Error(v, diag.EnumLabel, "the enum %s has no label %q for %s.%s", pg.Display, v.Label, e.Name, v.Name).
				Fix("add it with ALTER TYPE, or use one of: %s", strings.Join(pg.Labels, ", ")).Suggest(v.Label, pg.Labels)
			continue
		}
		c.confirmedLabels[v] = true
	}
	for _, label := range pg.Labels {
		if output && !declared(label) {
			c.Warn(e, diag.EnumLabel, "the enum %s has the label %q, which %s does not declare", pg.Display, label, e.Name).
				Fix("declare it, or a row that holds it will give an error")
		}
	}
}
