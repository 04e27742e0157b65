package sqlgen

import (
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// postGIS returns the schema of a spatial type, and so of its functions, with a dot after it.
func postGIS(t *artifact.SQLType) string { return strings.TrimSuffix(t.Cast, t.Base) }

func (b *builder) spatial(o operand, op operator.Operator, v any, negated bool) string {
	b.Shapes = true
	schema := postGIS(&o.as)
	switch {
	case op.Kind == operator.Cast:
		return b.each(v, func(m input.Member) string {
			as := artifact.SQLType{Cast: schema + m.Name, Base: m.Name}
			return b.compare(operand{expr: "(" + o.expr + ")::" + as.Cast, as: as}, m.Value, negated)
		})
	case o.as.Base == artifact.BaseRaster && negated:
		return "CASE WHEN " + o.expr + " IS NOT NULL THEN " + b.raster(o, op, v) + " END" // PostGIS gives false for NULL
	case o.as.Base == artifact.BaseRaster:
		return b.raster(o, op, v)
	}

	var distance, spheroid string
	isGeography := o.as.Base == artifact.BaseGeography
	if op.SQL == "ST_DWithin" {
		length := input.Text(get(v, "distance"))
		if scalar.NonFinite(length) {
			return b.fail("the distance must be finite")
		}
		if gjson.Parse(length).Num < 0 {
			return b.fail("the distance cannot be negative")
		}
		distance = ", " + b.param(length, "float8")
		if isGeography {
			spheroid = ", " + b.param(input.Text(get(v, "usespheroid") != false), "bool")
		}
		v = get(v, "from")
		if v == nil {
			return b.fail("needs a shape in from")
		}
	}
	shape, hasSystem := b.shape(schema, v)
	expand := "ST_Expand("
	if isGeography {
		shape, expand = shape+"::"+o.as.Cast, "_ST_Expand("
	}
	call := func(other string) string {
		return schema + op.SQL + "(" + o.expr + ", " + other + distance + spheroid + ")"
	}
	if hasSystem {
		return call(shape)
	}
	// A shape that names no coordinate system is in each row's own. That hides it from the index, which the boxes of the
	// two bring back: all these predicates need them to overlap, but for the equality of two empty shapes.
	near := overlap(schema, o.expr, shape)
	switch op.SQL {
	case "ST_DWithin":
		near = overlap(schema, o.expr, schema+expand+shape+distance+")")
	case "ST_Equals":
		near = "(" + near + " OR " + schema + "ST_IsEmpty(" + shape + "))"
	}
	return "(" + near + " AND " + call(inSystemOf(schema, shape, o.expr)) + ")"
}

func overlap(schema, a, b string) string { return a + " OPERATOR(" + schema + "&&) " + b }

func inSystemOf(schema, shape, other string) string {
	return schema + "ST_SetSRID(" + shape + ", " + schema + "ST_SRID(" + other + "))"
}

// shape returns GeoJSON as a geometry, and whether it names its coordinate system.
func (b *builder) shape(schema string, v any) (sql string, hasSystem bool) {
	json := gjson.Parse(input.Text(v))
	if err := checkGeoJSON(json); err != nil && b.err == nil {
		b.err = err
	}
	sql = schema + "ST_GeomFromGeoJSON(" + b.param(json.Raw, "text") + ")"
	if !json.Get("crs").IsObject() {
		return sql, false
	}
	// PostGIS reads a crs that it does not know as none, which geography takes for 4326. No column has this SRID.
	return schema + "ST_SetSRID(" + sql + ", coalesce(nullif(" + schema + "ST_SRID(" + sql + "), 0), 999999))", true
}

func (b *builder) raster(o operand, op operator.Operator, v any) string {
	schema := postGIS(&o.as)
	if op.Operand == operator.Value {
		return schema + op.SQL + "(" + o.expr + ", " + b.value(v, "Raster", o.as) + ")"
	}
	shape, hasSystem := b.shape(schema, get(v, "geommin"))
	near := ""
	if !hasSystem {
		near, shape = overlap(schema, o.expr, shape)+" AND ", inSystemOf(schema, shape, o.expr)
	}
	nband := get(v, "nband")
	if nband != nil && gjson.Parse(input.Text(nband)).Num < 1 {
		return b.fail("bands are numbered from 1")
	}
	band := b.value(nband, "Int", artifact.SQLType{Cast: "int4", Base: "int4"})
	operands := list(o.expr, shape, band)
	if op.Inputs[operator.Raster].Fields[0].Name == "nband" {
		operands = list(o.expr, band, shape)
	}
	return "(" + near + schema + op.SQL + "(" + operands + "))"
}
