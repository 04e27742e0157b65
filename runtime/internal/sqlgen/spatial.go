package sqlgen

import (
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/fieldsql"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// spatial compiles an operator on a geometry, a geography or a raster.
func (b *builder) spatial(o operand, op operator.Operator, v any, negated bool) string {
	b.Shapes = true
	schema := fieldsql.PostGISSchema(&o.as)
	switch {
	case op.Kind == operator.Cast:
		return b.allOf(v, func(m input.Member) string {
			as := artifact.SQLType{Cast: schema + m.Name, Base: m.Name}
			return b.compare(operand{expr: "(" + o.expr + ")::" + as.Cast, as: as}, m.Value, negated)
		})
	case o.as.Base == artifact.BaseRaster && negated:
		return "CASE WHEN " + o.expr + " IS NOT NULL THEN " + b.raster(o, op, v) + " END" // PostGIS returns false for NULL, which NOT would make true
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
	shape, hasCRS := b.shape(schema, v)
	expand := "ST_Expand("
	if isGeography {
		shape, expand = shape+"::"+o.as.Cast, "_ST_Expand("
	}
	call := func(other string) string {
		return schema + op.SQL + "(" + o.expr + ", " + other + distance + spheroid + ")"
	}
	if hasCRS {
		return call(shape)
	}
	// A shape without a crs is taken to be in each row's coordinate system. That makes the predicate depend on the row, so
	// it cannot use an index. Add a test that the bounding boxes overlap, which can. Every predicate implies that overlap,
	// except the equality of two empty shapes.
	near := overlap(schema, o.expr, shape)
	switch op.SQL {
	case "ST_DWithin":
		near = overlap(schema, o.expr, schema+expand+shape+distance+")")
	case "ST_Equals":
		near = "(" + near + " OR " + schema + "ST_IsEmpty(" + shape + "))"
	}
	return "(" + near + " AND " + call(withSRIDOf(schema, shape, o.expr)) + ")"
}

func overlap(schema, a, b string) string { return a + " OPERATOR(" + schema + "&&) " + b }

func withSRIDOf(schema, shape, other string) string {
	return schema + "ST_SetSRID(" + shape + ", " + schema + "ST_SRID(" + other + "))"
}

// shape returns a client's GeoJSON as a geometry, and reports whether it names its coordinate reference system.
func (b *builder) shape(schema string, v any) (sql string, hasCRS bool) {
	json := gjson.Parse(input.Text(v))
	b.record(checkGeoJSON(json))
	sql = schema + "ST_GeomFromGeoJSON(" + b.param(json.Raw, "text") + ")"
	if !json.Get("crs").IsObject() {
		return sql, false
	}
	// PostGIS reads an unknown crs as SRID 0, which geography treats as 4326. Use an SRID that no column has instead, so
	// that the comparison fails.
	return schema + "ST_SetSRID(" + sql + ", coalesce(nullif(" + schema + "ST_SRID(" + sql + "), 0), 999999))", true
}

// raster compiles a test of whether a raster intersects another raster or a geometry.
func (b *builder) raster(o operand, op operator.Operator, v any) string {
	schema := fieldsql.PostGISSchema(&o.as)
	if op.Operand == operator.Value {
		return schema + op.SQL + "(" + o.expr + ", " + b.valueParam(v, "Raster", o.as) + ")"
	}
	shape, hasCRS := b.shape(schema, get(v, "geommin"))
	near := ""
	if !hasCRS {
		near = overlap(schema, o.expr, shape) + " AND "
		shape = withSRIDOf(schema, shape, o.expr)
	}
	nband := get(v, "nband")
	if nband != nil && gjson.Parse(input.Text(nband)).Num < 1 {
		return b.fail("bands are numbered from 1")
	}
	band := b.valueParam(nband, "Int", artifact.SQLType{Cast: "int4", Base: "int4"})
	operands := commaList(o.expr, shape, band)
	if op.Inputs[operator.Raster].Fields[0].Name == "nband" {
		operands = commaList(o.expr, band, shape)
	}
	return "(" + near + schema + op.SQL + "(" + operands + "))"
}
