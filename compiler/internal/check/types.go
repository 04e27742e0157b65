package check

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A family is a set of SQL types that GraphQL does not tell apart.
type family uint16

const (
	text family = 1 << iota
	integer
	bigint
	numeric
	float
	boolean
	uuid
	timestamp
	date
	clock
	enum
	jsonValue
	otherScalar // inet, interval, a range: strings in JSON
	structured  // an array, a composite or a pseudo-type

	whole   = integer | bigint
	numbers = whole | numeric | float
	textual = text | uuid | timestamp | date | clock | enum | otherScalar
)

var builtinFamilies = map[string]family{
	"int2": integer, "int4": integer, "int8": bigint, "numeric": numeric, "float4": float, "float8": float,
	"bool": boolean, "uuid": uuid, "timestamp": timestamp, "timestamptz": timestamp, "date": date,
	"time": clock, "timetz": clock, "json": jsonValue, "jsonb": jsonValue,
}

// familyOf takes a base type.
func familyOf(t *catalog.Type) family {
	switch f := builtinFamilies[t.Builtin()]; {
	case f != 0:
		return f
	case t.Kind == "e":
		return enum
	case t.Category == "S":
		return text
	case t.Category == "A" || t.Kind == "c" || t.Kind == "p":
		return structured
	}
	return otherScalar
}

// A leaf is how a scalar or enum meets SQL.
type leaf struct {
	kinds   shape.Kind // the JSON that it can be read from
	reads   family     // the SQL types that such JSON can have been made from
	binds   family     // the parameters that it can be passed to, beside JSON
	compare string     // the type that it is compared as when it is inside JSON
}

var (
	enumLeaf = leaf{shape.String, text | enum, text | enum, "text"}
	leaves   = map[string]leaf{
		"String":   {shape.String, textual, textual, "text"},
		"ID":       {shape.String | shape.Number, textual | whole | numeric, text | uuid | whole | numeric, "text"},
		"UUID":     {shape.String, text | uuid, text | uuid, "uuid"},
		"Int":      {shape.Number, numbers, numbers, "int4"},
		"BigInt":   {shape.String | shape.Number, text | numbers, bigint | numeric, "int8"},
		"Float":    {shape.Number, numbers, numeric | float, "float8"},
		"Decimal":  {shape.String | shape.Number, text | numbers, numeric, "numeric"},
		"Boolean":  {shape.Boolean, boolean, boolean, "bool"},
		"DateTime": {shape.String, text | timestamp, timestamp, "timestamptz"},
		"Date":     {shape.String, text | date, date, "date"},
		"Time":     {shape.String, text | clock, clock, "time"},
	}
)

// leaf reports false for JSON, objects and inputs.
func (c *checker) leaf(name string) (leaf, bool) {
	if c.index.Enums[name] != nil {
		return enumLeaf, true
	}
	l, ok := leaves[name]
	return l, ok
}

// binds reports whether a value of type t can be passed as the SQL type.
func (c *checker) binds(t artifact.TypeRef, to *catalog.Type) bool {
	base := c.catalog.Base(to)
	if t == "" || familyOf(base) == jsonValue {
		return true
	}
	if t.IsList() {
		elem := c.catalog.Elem(base)
		return elem != nil && c.catalog.Elem(elem) == nil && c.binds(t.Elem(), elem)
	}
	if in := c.index.Inputs[t.Named()]; in != nil {
		return base.Kind == "c" && c.unfilled(in, base) == ""
	}
	if kind := c.spatial(t); kind != "" {
		return base == c.catalog.PostGIS(kind)
	}
	l, _ := c.leaf(t.Named())
	return l.binds&familyOf(base) != 0 || t.Named() == "JSON" && isHstore(base)
}

func isHstore(t *catalog.Type) bool { return t.Kind == "b" && t.Name == artifact.BaseHstore }

func (c *checker) sqlType(t *catalog.Type) artifact.SQLType {
	base := c.catalog.Innermost(t)
	out := artifact.SQLType{Cast: t.SQL, Base: base.Builtin(), Array: c.catalog.Elem(t) != nil}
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
	if kind := c.spatial(passed); kind != "" && c.catalog.Innermost(t) == c.catalog.PostGIS(kind) {
		out.Base = kind
	}
	if passed.Named() == "JSON" && isHstore(c.catalog.Innermost(t)) {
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
