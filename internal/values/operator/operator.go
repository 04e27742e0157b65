// Package operator holds the tables of the generated query language: filter operators, aggregate functions and sort
// directions. The compiler writes the SDL from these tables and the runtime writes SQL from them, so the two cannot
// disagree.
//
// The compiler calls [For] to list the operators of a field, and ranges over [Aggregates] and [Directions]. The runtime
// calls [Lookup], [LookupAggregate] and [LookupDirection] with a name from a request.
//
// To add an operator that is an infix operator in PostgreSQL, add a row to the table in this file. The order of the rows is
// their order in the SDL. Never rename or remove a row: a compiled artifact contains its SDL, and must go on working.
package operator

import "github.com/fraiseql-go/fraiseql/internal/values/names"

// The members of a filter that combine other conditions. They are spelled the same under Hasura's names.
const (
	And = "_and"
	Or  = "_or"
	Not = "_not"
)

// IsLogical reports whether name is [And], [Or] or [Not].
func IsLogical(name string) bool { return name == And || name == Or || name == Not }

// An Operator is one member of a comparison input, such as _eq in StringComparisonExp.
type Operator struct {
	// Name is in camelCase. Under Hasura's names the SDL has it in snake_case.
	Name string
	// For is the classes of fields that have the operator.
	For Class
	// Operand is the type of the value that a client gives the operator.
	Operand Operand
	// Inputs defines the input type of an [Object] operand, for each class in For.
	Inputs map[Class]Input

	// Kind selects the code that writes the operator's SQL.
	Kind Kind
	// SQL is the PostgreSQL operator or PostGIS function, without a schema.
	SQL string
	// Quantifier is ANY or ALL if the field is compared with each item of a list.
	Quantifier string
}

// A Class is a group of field types that have the same operators. Classes are bits, and can be combined.
type Class uint8

// The classes of field types. The table of scalars gives the class of each scalar.
const (
	Enum    Class = 1 << iota // can be tested for equality
	Ordered                   // can also be tested for order
	Text                      // can also be matched against a pattern
	JSON
	Array // a list of scalars or enum values
	Geometry
	Geography
	Raster

	single = Enum | Ordered | Text | JSON
	all    = single | Array | Geometry | Geography | Raster
)

// An Operand is the GraphQL type of an operator's value, described relative to the field's type.
type Operand uint8

// The operands. T stands for the field's named type.
const (
	Value   Operand = iota // T, or [T] for an array, which can hold nulls
	Part                   // T, or [T!] for an array
	List                   // [T!]
	Key                    // String
	Keys                   // [String!]
	Boolean                // Boolean
	Object                 // the input type in Operator.Inputs
)

// A Kind is the form of an operator's SQL.
type Kind uint8

// The kinds of operators.
const (
	Infix   Kind = iota // field SQL value
	IsNull              // field IS NULL, or IS NOT NULL
	Like                // field SQL pattern, with a LIKE pattern
	Similar             // field SQL pattern, after a SIMILAR TO pattern is converted to a regular expression
	Regex               // field SQL pattern, with a regular expression
	Path                // field SQL path, with an SQL/JSON path
	Spatial             // SQL(field, value), a call of a PostGIS function
	Cast                // another comparison, of the field cast to another spatial type
)

// An Input is the input type of an operator that takes several values.
type Input struct {
	Name   string
	Fields []InputField
}

// An InputField is one field of an [Input].
type InputField struct {
	Name string
	// Type is a scalar, with ! if it is required. For a [Cast], the field holds a comparison with that scalar.
	Type string
	// HasuraType replaces Type under Hasura's names, if it is set.
	HasuraType string
	// Default is the default value as JSON, if there is one.
	Default string
}

var operators = []Operator{
	{Name: "_eq", For: single | Array, SQL: "="},
	{Name: "_neq", For: single | Array, SQL: "<>"},
	{Name: "_gt", For: Ordered | Text, SQL: ">"},
	{Name: "_gte", For: Ordered | Text, SQL: ">="},
	{Name: "_lt", For: Ordered | Text, SQL: "<"},
	{Name: "_lte", For: Ordered | Text, SQL: "<="},
	{Name: "_contains", For: JSON | Array, Operand: Part, SQL: "@>"},
	{Name: "_containedIn", For: JSON | Array, Operand: Part, SQL: "<@"},
	{Name: "_in", For: single, Operand: List, SQL: "=", Quantifier: "ANY"},
	{Name: "_nin", For: single, Operand: List, SQL: "<>", Quantifier: "ALL"},

	{Name: "_hasKey", For: JSON, Operand: Key, SQL: "?"},
	{Name: "_hasKeysAny", For: JSON, Operand: Keys, SQL: "?|"},
	{Name: "_hasKeysAll", For: JSON, Operand: Keys, SQL: "?&"},
	{Name: "_jsonbPathExists", For: JSON, Operand: Key, Kind: Path, SQL: "@?"},
	{Name: "_jsonbPathMatch", For: JSON, Operand: Key, Kind: Path, SQL: "@@"},

	{Name: "_like", For: Text, Kind: Like, SQL: "~~"},
	{Name: "_nlike", For: Text, Kind: Like, SQL: "!~~"},
	{Name: "_ilike", For: Text, Kind: Like, SQL: "~~*"},
	{Name: "_nilike", For: Text, Kind: Like, SQL: "!~~*"},
	{Name: "_similar", For: Text, Kind: Similar, SQL: "~"},
	{Name: "_nsimilar", For: Text, Kind: Similar, SQL: "!~"},
	{Name: "_regex", For: Text, Kind: Regex, SQL: "~"},
	{Name: "_nregex", For: Text, Kind: Regex, SQL: "!~"},
	{Name: "_iregex", For: Text, Kind: Regex, SQL: "~*"},
	{Name: "_niregex", For: Text, Kind: Regex, SQL: "!~*"},

	{Name: "_stContains", For: Geometry, Kind: Spatial, SQL: "ST_Contains"},
	{Name: "_stCrosses", For: Geometry, Kind: Spatial, SQL: "ST_Crosses"},
	{Name: "_stEquals", For: Geometry, Kind: Spatial, SQL: "ST_Equals"},
	{Name: "_stIntersects", For: Geometry | Geography, Kind: Spatial, SQL: "ST_Intersects"},
	{Name: "_stOverlaps", For: Geometry, Kind: Spatial, SQL: "ST_Overlaps"},
	{Name: "_stTouches", For: Geometry, Kind: Spatial, SQL: "ST_Touches"},
	{Name: "_stWithin", For: Geometry, Kind: Spatial, SQL: "ST_Within"},
	{Name: "_stDWithin", For: Geometry | Geography, Kind: Spatial, SQL: "ST_DWithin", Operand: Object, Inputs: map[Class]Input{
		// Hasura allows a nullable variable in from. The runtime refuses a null there.
		Geometry: {"StDWithinInput", []InputField{
			{Name: "distance", Type: "Float!"},
			{Name: "from", Type: "Geometry!", HasuraType: "Geometry"},
		}},
		Geography: {"StDWithinGeographyInput", []InputField{
			{Name: "distance", Type: "Float!"},
			{Name: "from", Type: "Geography!", HasuraType: "Geography"},
			{Name: "useSpheroid", Type: "Boolean", Default: "true"},
		}},
	}},
	{Name: "_cast", For: Geometry | Geography, Kind: Cast, Operand: Object, Inputs: map[Class]Input{
		Geometry:  {"GeometryCastExp", []InputField{{Name: "geography", Type: "Geography"}}},
		Geography: {"GeographyCastExp", []InputField{{Name: "geometry", Type: "Geometry"}}},
	}},

	// The fields of a raster operator's input are in the order of the function's arguments.
	{Name: "_stIntersectsRast", For: Raster, Kind: Spatial, SQL: "ST_Intersects"},
	{Name: "_stIntersectsNbandGeom", For: Raster, Kind: Spatial, SQL: "ST_Intersects", Operand: Object, Inputs: map[Class]Input{
		Raster: {"StIntersectsNbandGeomInput", []InputField{{Name: "nband", Type: "Int!"}, {Name: "geommin", Type: "Geometry!"}}},
	}},
	{Name: "_stIntersectsGeomNband", For: Raster, Kind: Spatial, SQL: "ST_Intersects", Operand: Object, Inputs: map[Class]Input{
		Raster: {"StIntersectsGeomNbandInput", []InputField{{Name: "geommin", Type: "Geometry!"}, {Name: "nband", Type: "Int"}}},
	}},

	{Name: "_isNull", For: all, Kind: IsNull, Operand: Boolean},
}

// For returns the operators of one class, in their order in the SDL.
func For(class Class) []Operator {
	var found []Operator
	for _, op := range operators {
		if op.For&class != 0 {
			found = append(found, op)
		}
	}
	return found
}

var operatorsByName = index(operators, func(op Operator) string { return op.Name })

// Lookup returns the operator with a name in camelCase or snake_case. It returns the zero Operator for an unknown name,
// which a request that was validated against a generated schema cannot contain.
func Lookup(name string) Operator { return operatorsByName[name] }

// index maps the name of each row to the row, both as it is written in the table and in Hasura's spelling.
func index[Row any](rows []Row, nameOf func(Row) string) map[string]Row {
	byName := map[string]Row{}
	for _, row := range rows {
		byName[nameOf(row)] = row
		byName[names.Snake(nameOf(row))] = row
	}
	return byName
}
