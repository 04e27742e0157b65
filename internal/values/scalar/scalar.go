// Package scalar defines the scalar types: what each accepts from a client, and how it is written from stored JSON.
package scalar

import (
	"cmp"
	"maps"
	"slices"
)

// Scalar is one scalar type.
type Scalar struct {
	Name string
	// Description is empty for the five scalars that GraphQL defines.
	Description string
	// Parse checks a client's value and returns a bool, a string or a Number. It is nil for those that take JSON.
	Parse func(Token) (any, error)
	// Append writes a stored JSON value, not null, as a response holds it. It reports false for one that does not fit.
	Append func(dst []byte, raw string) ([]byte, bool)
}

// Spatial reports whether the scalar needs PostGIS. Such a one gives way to a declared type of its name.
func (s *Scalar) Spatial() bool {
	return s.Name == "Geometry" || s.Name == "Geography" || s.Name == "Raster"
}

// Number is a number in JSON's notation, kept as text so that it stays exact.
type Number string

var all = map[string]*Scalar{}

func init() {
	for _, s := range []*Scalar{
		{"Int", "", parseInt, appendInt},
		{"Float", "", parseFloat, appendFloat},
		{"String", "", parseString, appendText},
		{"Boolean", "", parseBoolean, appendBoolean},
		{"ID", "", parseID, appendID},
		{"BigInt", "A 64-bit integer: a string in responses, a string or a number in requests.", parseBigInt, appendBigInt},
		{"Decimal", "An exact number: a string in responses, a string or a number in requests.", parseDecimal, appendDecimal},
		{"DateTime", "A moment in RFC 3339 notation, such as 2025-01-15T10:30:00Z.", parseDateTime, appendDateTime},
		{"Date", "A calendar date, such as 2025-01-15.", parseDate, appendString},
		{"Time", "A time of day, such as 10:30:00.", parseTime, appendString},
		{"UUID", "A UUID, such as 550e8400-e29b-41d4-a716-446655440000.", parseUUID, appendString},
		{"JSON", "Any JSON value.", nil, appendJSON},
		{"Geometry", "A shape on a plane, as a GeoJSON geometry.", nil, appendObject},
		{"Geography", "A shape on the globe, as a GeoJSON geometry.", nil, appendObject},
		{"Raster", "A raster, as hexadecimal well-known binary.", parseString, appendString},
	} {
		all[s.Name] = s
	}
}

// Lookup returns the named scalar, or nil.
func Lookup(name string) *Scalar { return all[name] }

// Names lists the scalars.
func Names() []string { return slices.Sorted(maps.Keys(all)) }

var bySQL = map[string]string{
	"int2": "Int", "int4": "Int", "int8": "BigInt", "numeric": "Decimal", "float4": "Float", "float8": "Float", "bool": "Boolean",
	"uuid": "UUID", "timestamp": "DateTime", "timestamptz": "DateTime", "date": "Date", "time": "Time", "timetz": "Time",
	"json": "JSON", "jsonb": "JSON",
}

// ForSQL names the scalar for one of PostgreSQL's own types. Any other has a text form, and so is a String.
func ForSQL(typname string) string { return cmp.Or(bySQL[typname], "String") }
