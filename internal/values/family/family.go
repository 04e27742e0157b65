// Package family groups the PostgreSQL types that GraphQL does not tell apart. The table of scalars uses families to say
// which SQL types each scalar can be read from and passed to.
package family

// Set is a set of families. Each constant in the first group below is a set of one.
type Set uint16

// The families.
const (
	Text    Set = 1 << iota
	Integer     // smallint and integer
	BigInt
	Numeric
	Float
	Boolean
	UUID
	Timestamp // with or without a time zone
	Date
	Time
	Enum
	JSON
	Other      // any other type that to_jsonb writes as a string, such as inet, interval or a range
	Structured // an array, a composite type or a pseudo-type
)

// Common sets of families.
const (
	Integers = Integer | BigInt
	Numbers  = Integers | Numeric | Float
	Strings  = Text | UUID | Timestamp | Date | Time | Enum | Other // the types that to_jsonb always writes as strings
)

// Has reports whether s contains any of the families in other.
func (s Set) Has(other Set) bool { return s&other != 0 }

var builtin = map[string]Set{
	"int2": Integer, "int4": Integer, "int8": BigInt, "numeric": Numeric, "float4": Float, "float8": Float,
	"bool": Boolean, "uuid": UUID, "timestamp": Timestamp, "timestamptz": Timestamp, "date": Date,
	"time": Time, "timetz": Time, "json": JSON, "jsonb": JSON,
}

// OfBuiltin returns the family of a type in pg_catalog. It returns 0 if the name alone does not decide the family, and the
// caller must then look at the type's kind and category.
func OfBuiltin(typname string) Set { return builtin[typname] }
