package sqlgen

import (
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
)

var predicates = map[string]string{
	"stcontains": "ST_Contains", "stcrosses": "ST_Crosses", "stequals": "ST_Equals", "stintersects": "ST_Intersects",
	"stoverlaps": "ST_Overlaps", "sttouches": "ST_Touches", "stwithin": "ST_Within", "stdwithin": "ST_DWithin",
}

// postGIS returns the schema of a spatial type, and so of its functions, with a dot after it.
func postGIS(t *artifact.SQLType) string { return strings.TrimSuffix(t.Cast, t.Base) }

func (b *builder) spatial(o operand, op string, v any, negated bool) string {
	b.Shapes = true
	schema := postGIS(&o.as)
	switch {
	case op == "cast":
		return b.each(v, func(m input.Member) string {
			as := artifact.SQLType{Cast: schema + m.Name, Base: m.Name}
			return b.compare(operand{expr: "(" + o.expr + ")::" + as.Cast, as: as}, m.Value, negated)
		})
	case o.as.Base == artifact.BaseRaster:
		return b.raster(o, op, v)
	}

	var distance, spheroid string
	if op == "stdwithin" {
		distance = ", " + b.param(input.Text(get(v, "distance")), "float8")
		if o.as.Base == artifact.BaseGeography {
			spheroid = ", " + b.param(input.Text(get(v, "usespheroid") != false), "bool")
		}
		v = get(v, "from")
	}
	shape, hasSystem := b.shape(schema, v)
	call := func(other string) string {
		return schema + predicates[op] + "(" + o.expr + ", " + other + distance + spheroid + ")"
	}
	switch {
	case o.as.Base == artifact.BaseGeography:
		return call(shape + "::" + o.as.Cast)
	case hasSystem:
		return call(shape)
	}
	// A shape that names no coordinate system is in each row's own. That hides it from the index, which the boxes of the
	// two bring back: all these predicates need them to overlap, but for the equality of two empty shapes.
	box := shape
	if distance != "" {
		box = schema + "ST_Expand(" + shape + distance + ")"
	}
	return "((" + o.expr + " OPERATOR(" + schema + "&&) " + box + " OR " + schema + "ST_IsEmpty(" + shape + ")) AND " + call(inSystemOf(schema, shape, o.expr)) + ")"
}

func inSystemOf(schema, shape, other string) string {
	return schema + "ST_SetSRID(" + shape + ", " + schema + "ST_SRID(" + other + "))"
}

// shape returns GeoJSON as a geometry, and whether it names its coordinate system.
func (b *builder) shape(schema string, v any) (sql string, hasSystem bool) {
	json := gjson.Parse(input.Text(v))
	if json.Get("type").Type != gjson.String || !json.Get("coordinates").IsArray() && !json.Get("geometries").IsArray() {
		return b.fail(`expected a GeoJSON geometry, such as {"type": "Point", "coordinates": [1, 2]}`), false
	}
	return schema + "ST_GeomFromGeoJSON(" + b.param(json.Raw, "text") + ")", json.Get("crs").IsObject()
}

func (b *builder) raster(o operand, op string, v any) string {
	schema := postGIS(&o.as)
	if op == "stintersectsrast" {
		return schema + "ST_Intersects(" + o.expr + ", " + b.value(v, "Raster", o.as) + ")"
	}
	shape, hasSystem := b.shape(schema, get(v, "geommin"))
	if !hasSystem {
		shape = inSystemOf(schema, shape, o.expr)
	}
	band := b.value(get(v, "nband"), "Int", artifact.SQLType{Cast: "int4", Base: "int4"})
	if op == "stintersectsnbandgeom" {
		return schema + "ST_Intersects(" + list(o.expr, band, shape) + ")"
	}
	return schema + "ST_Intersects(" + list(o.expr, shape, band) + ")"
}
