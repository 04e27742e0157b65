package sqlgen

import (
	"math"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// geoJSON maps each type of GeoJSON geometry to the check of its coordinates. An empty list is always valid, as an empty
// shape.
var geoJSON = map[string]func(gjson.Result) bool{
	"Point": isPosition, "MultiPoint": listOf(isPosition),
	"LineString": isLine, "MultiLineString": listOf(isLine),
	"Polygon": listOf(isRing), "MultiPolygon": listOf(listOf(isRing)),
}

// checkGeoJSON checks that v is a GeoJSON geometry. It is stricter than PostGIS, which reads a coordinate that is not a
// number as 0, and notices an open ring only if some row is near it.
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
		return input.Errorf("these are not the coordinates of a %s: a position has two numbers or more, "+
			"a line has two positions or more, and a ring has four or more and ends where it starts", kind)
	}
	return nil
}

func listOf(isValid func(gjson.Result) bool) func(gjson.Result) bool {
	return func(v gjson.Result) bool {
		return v.IsArray() && !slices.ContainsFunc(v.Array(), func(item gjson.Result) bool { return !isValid(item) })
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
