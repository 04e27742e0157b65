// Package scalar holds the table of scalar types. Each row says how the scalar is parsed from a request and written to a
// response, which Go and PostgreSQL types stand for it, which filters and aggregates it has, and how OpenAPI and Protocol
// Buffers describe it.
//
// Find a row by its GraphQL name with [Lookup], or from another type with [ForGo], [ForSQL], [ForExtension] or [ForHasura].
//
// To add a scalar, add a row in table.go. If no Go type suits it, also add a type to package decl and name that in the row.
package scalar

import (
	"iter"
	"maps"
	"slices"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/values/family"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// A Scalar is one row of the table. Do not modify it.
type Scalar struct {
	// Name is the scalar's name in declarations and in the SDL.
	Name string
	// Description is empty for the five scalars that GraphQL itself defines.
	Description string
	// HasuraName replaces Name in the SDL under Hasura's names, if it is set.
	HasuraName string
	// RelayField is PostGraphile's name for a result of this type in a Relay payload. The default is Name in camelCase.
	RelayField string

	// Parse checks a client's value and returns a bool, a string or a [Number]. Its error describes what the scalar accepts,
	// as in "a finite number". Parse is nil for a scalar whose values are JSON.
	Parse func(Token) (any, error)
	// Special describes the values that Parse refuses, but that some SQL types must accept.
	Special Special
	// Append appends a stored JSON value to a response, and reports whether it was a value of the scalar. raw must be valid
	// JSON other than null.
	Append func(dst []byte, raw string) ([]byte, bool)

	// JSON is the type of the scalar's values in JSON Schema.
	JSON JSONType
	// Quoted marks a number that responses contain as a string, because many clients would round it. A request may contain
	// either a string or a number.
	Quoted bool
	// Format is the format of the scalar in OpenAPI, if there is one.
	Format string
	// Proto is the scalar's type in Protocol Buffers. If Parse is nil, it is a string that contains JSON.
	Proto protoreflect.Kind

	// GoTypes are the Go types that declare the scalar, with their import paths. Drafted declarations use the first.
	GoTypes []string

	// SQLTypes are the types in pg_catalog that become this scalar when it is exposed or drafted. The scalar can always be
	// read from them and passed to them.
	SQLTypes []string
	// ExtensionTypes are the types of extensions, other than PostGIS, that are exposed as this scalar.
	ExtensionTypes []string
	// PostGIS is the PostGIS type behind a spatial scalar.
	PostGIS string
	// CompareAs is the type in pg_catalog that a value inside JSON is cast to, in order to filter or sort by it. It is empty
	// for JSON and the spatial scalars, for which the compiler has separate rules instead of CompareAs, Reads and Binds.
	CompareAs string
	// Reads is the families of SQL types that a stored value of the scalar may have been made from.
	Reads family.Set
	// Binds is the families of function parameters that the scalar can be passed to. Any scalar can also be passed as JSON.
	Binds family.Set

	// Operators selects the scalar's filter operators.
	Operators operator.Class
	// Aggregates has an entry for each group of aggregate functions that accepts the scalar. Sum and Avg must return a number,
	// because a filter compares their results as numeric.
	Aggregates Results
}

// Results maps a group of aggregate functions to the scalar that they return. A sum can need a wider type than its terms.
type Results map[operator.AggregateGroup]string

// Special describes values outside a scalar's usual range that PostgreSQL can return, such as NaN. A client must be able to
// send such a value back.
type Special struct {
	// Match reports whether a string is a special value.
	Match func(text string) bool
	// SQLTypes are the types in pg_catalog that have these values.
	SQLTypes []string
}

// A JSONType is a type in JSON Schema.
type JSONType string

// The JSON types of scalars.
const (
	JSONAny     JSONType = ""
	JSONString  JSONType = "string"
	JSONInteger JSONType = "integer"
	JSONNumber  JSONType = "number"
	JSONBoolean JSONType = "boolean"
	JSONObject  JSONType = "object"
)

// Spatial reports whether the scalar needs PostGIS. A project may declare its own type with the name of a spatial scalar,
// and the name then refers to the declared type.
func (s *Scalar) Spatial() bool { return s.PostGIS != "" }

// TakesJSON reports whether the scalar's values are JSON, which may contain objects.
func (s *Scalar) TakesJSON() bool { return s.Parse == nil }

var (
	byName      = index(func(s *Scalar) []string { return []string{s.Name} })
	byHasura    = index(func(s *Scalar) []string { return []string{s.HasuraName} })
	byGo        = index(func(s *Scalar) []string { return s.GoTypes })
	bySQL       = index(func(s *Scalar) []string { return s.SQLTypes })
	byExtension = index(func(s *Scalar) []string { return append([]string{s.PostGIS}, s.ExtensionTypes...) })
)

// index maps each of a row's keys to the row. It skips empty keys.
func index(keysOf func(*Scalar) []string) map[string]*Scalar {
	byKey := map[string]*Scalar{}
	for _, s := range table {
		for _, key := range keysOf(s) {
			if key != "" {
				byKey[key] = s
			}
		}
	}
	return byKey
}

// All returns the rows of the table.
func All() iter.Seq[*Scalar] { return slices.Values(table) }

// Names returns the names of the scalars, sorted.
func Names() []string { return slices.Sorted(maps.Keys(byName)) }

// Lookup returns the scalar with a name, or nil.
func Lookup(name string) *Scalar { return byName[name] }

// ForHasura returns the scalar with a HasuraName, or nil.
func ForHasura(name string) *Scalar { return byHasura[name] }

// ForGo returns the scalar for a Go type such as "int64" or "encoding/json.RawMessage", or nil.
func ForGo(goType string) *Scalar { return byGo[goType] }

// ForExtension returns the scalar for a type that an extension defines, or nil.
func ForExtension(typname string) *Scalar { return byExtension[typname] }

// ForSQL returns the scalar for a type in pg_catalog. Every type has a text form, so the default is String.
func ForSQL(typname string) *Scalar {
	if s, ok := bySQL[typname]; ok {
		return s
	}
	return byName["String"]
}
