package sqlgen

import (
	"math"
	"slices"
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
	case o.as.Base == artifact.BaseRaster && negated:
		return "CASE WHEN " + o.expr + " IS NOT NULL THEN " + b.raster(o, op, v) + " END" // PostGIS gives false for NULL
	case o.as.Base == artifact.BaseRaster:
		return b.raster(o, op, v)
	}

	var distance, spheroid string
	isGeography := o.as.Base == artifact.BaseGeography
	if op == "stdwithin" {
		length := input.Text(get(v, "distance"))
		if gjson.Parse(length).Num < 0 {
			return b.fail("the distance cannot be negative")
		}
		if distance = ", " + b.param(length, "float8"); isGeography {
			spheroid = ", " + b.param(input.Text(get(v, "usespheroid") != false), "bool")
		}
		if v = get(v, "from"); v == nil {
			return b.fail("needs a shape in from")
		}
	}
	shape, hasSystem := b.shape(schema, v)
	expand := "ST_Expand("
	if isGeography {
		shape, expand = shape+"::"+o.as.Cast, "_ST_Expand("
	}
	call := func(other string) string {
		return schema + predicates[op] + "(" + o.expr + ", " + other + distance + spheroid + ")"
	}
	if hasSystem {
		return call(shape)
	}
	// A shape that names no coordinate system is in each row's own. That hides it from the index, which the boxes of the
	// two bring back: all these predicates need them to overlap, but for the equality of two empty shapes.
	near := overlap(schema, o.expr, shape)
	switch op {
	case "stdwithin":
		near = overlap(schema, o.expr, schema+expand+shape+distance+")")
	case "stequals":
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

func (b *builder) raster(o operand, op string, v any) string {
	schema := postGIS(&o.as)
	if op == "stintersectsrast" {
		return schema + "ST_Intersects(" + o.expr + ", " + b.value(v, "Raster", o.as) + ")"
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
	if op == "stintersectsnbandgeom" {
		operands = list(o.expr, band, shape)
	}
	return "(" + near + schema + "ST_Intersects(" + operands + "))"
}

// geoJSON has the test of each type's coordinates. An empty list is an empty shape.
var geoJSON = map[string]func(gjson.Result) bool{
	"Point": isPosition, "MultiPoint": listOf(isPosition),
	"LineString": isLine, "MultiLineString": listOf(isLine),
	"Polygon": listOf(isRing), "MultiPolygon": listOf(listOf(isRing)),
}

// checkGeoJSON is stricter than PostGIS, which reads a coordinate that is no number as 0, and finds an open ring only
// if some row comes near it.
func checkGeoJSON(v gjson.Result) *input.Error {
	kind, coordinates, crs := v.Get("type").Str, v.Get("coordinates"), v.Get("crs")
	switch {
	case crs.Type != gjson.Null && (crs.Get("type").Str != "name" || crs.Get("properties.name").Str == ""):
		return input.Errorf(`expected a crs such as {"type": "name", "properties": {"name": "EPSG:4326"}}`)
	case kind == "GeometryCollection" && v.Get("geometries").IsArray():
		for i, member := range v.Get("geometries").Array() {
			if err := checkGeoJSON(member); err != nil {
				return err.At(i).In("geometries")
			}
		}
	case geoJSON[kind] == nil || !coordinates.IsArray():
		return input.Errorf(`expected a GeoJSON geometry, such as {"type": "Point", "coordinates": [1, 2]}`)
	case coordinates.Get("0").Exists() && !geoJSON[kind](coordinates):
		return input.Errorf("these are not the coordinates of a %s: a position has two numbers or more, a line has two positions or more, and a ring has four or more and ends where it starts", kind)
	}
	return nil
}

func listOf(holds func(gjson.Result) bool) func(gjson.Result) bool {
	return func(v gjson.Result) bool {
		return v.IsArray() && !slices.ContainsFunc(v.Array(), func(item gjson.Result) bool { return !holds(item) })
	}
}

func isPosition(v gjson.Result) bool {
	return v.Get("1").Exists() && listOf(func(n gjson.Result) bool { return n.Type == gjson.Number && !math.IsInf(n.Num, 0) })(v)
}

func isLine(v gjson.Result) bool { return v.Get("1").Exists() && listOf(isPosition)(v) }

func isRing(v gjson.Result) bool {
	at := v.Array()
	return isLine(v) && len(at) >= 4 && slices.EqualFunc(at[0].Array(), at[len(at)-1].Array(), func(a, b gjson.Result) bool { return a.Num == b.Num })
}
