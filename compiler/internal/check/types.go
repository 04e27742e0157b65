package check

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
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
	s := scalar.Lookup(name)
	if s != nil && s.CompareAs != "" {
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

// canPass reports whether a value of type t can be passed as a SQL type.
func (c *checker) canPass(t artifact.TypeRef, to *catalog.Type) bool {
	base := to.Base()
	if t == "" || familyOf(base) == family.JSON {
		return true
	}
	if t.IsList() {
		elem := base.Elem()
		return elem != nil && elem.Elem() == nil && c.canPass(t.Elem(), elem)
	}
	if in := c.index.Inputs[t.Named()]; in != nil {
		return base.Kind == "c" && c.compositeMismatch(in, base) == ""
	}
	if kind := c.postGISType(t); kind != "" {
		return base == c.catalog.PostGIS(kind)
	}
	l, _ := c.leaf(t.Named())
	return accepts(l, l.Binds, base) || t.Named() == "JSON" && isHstore(base)
}

func isHstore(t *catalog.Type) bool { return t.Kind == "b" && t.Name == artifact.BaseHstore }

// sqlType returns the artifact's description of a type.
func sqlType(t *catalog.Type) artifact.SQLType {
	base := t.Innermost()
	out := artifact.SQLType{Cast: t.SQL, Base: base.Builtin(), Array: t.Elem() != nil}
	if base.Kind == "e" {
		out.Base = artifact.BaseEnum
	} else if out.Base == "" {
		out.Base = artifact.BaseOther
	}
	return out
}

// paramType is like sqlType, for a parameter that is passed a value of the given GraphQL type. A PostGIS or hstore
// parameter is marked for conversion only if the value is spatial or JSON. A String, such as well-known text, is just
// cast.
func (c *checker) paramType(passed artifact.TypeRef, t *catalog.Type) artifact.SQLType {
	out := sqlType(t)
	kind := c.postGISType(passed)
	if kind != "" && t.Innermost() == c.catalog.PostGIS(kind) {
		out.Base = kind
	}
	if passed.Named() == "JSON" && isHstore(t.Innermost()) {
		out.Base = artifact.BaseHstore
	}
	if out.Base == artifact.BaseGeography { // only geometry can parse GeoJSON, so cast through it
		through := c.catalog.PostGIS(artifact.BaseGeometry).SQL
		if out.Array {
			through += "[]"
		}
		out.Cast = through + "::" + out.Cast
	}
	return out
}

// builtFrom returns the SQL type that a scalar in JSON was built from, or nil if that is not known.
func (c *checker) builtFrom(sh *shape.Shape) *catalog.Type {
	if sh == nil {
		return nil
	}
	return c.catalog.Type(sh.Type)
}
