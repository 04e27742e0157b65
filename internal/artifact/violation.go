package artifact

import (
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// The codes of the field errors that constraints give.
const (
	CodeUnique    = "unique"
	CodeExclusion = "exclusion"
	CodeCheck     = "check"
	CodeRequired  = "required"
	CodeNotFound  = "not_found" // a foreign key refers to no row
	CodeInUse     = "in_use"    // a foreign key still refers to the row
)

// A Violation is one way in which a constraint can fail.
type Violation struct {
	// Constraint is a [ConstraintKey]. For a partition, it is that of the constraint on the partitioned table.
	Constraint string `json:"constraint"`
	Code       string `json:"code"`
}

// ConstraintKey identifies a constraint by the names that PostgreSQL's errors carry: its schema, its table or domain, and
// its own name. NOT NULL goes by the name of its column. A key without that last name means any constraint of a domain.
func ConstraintKey(names ...string) string {
	parts := make([]string, len(names))
	for i, name := range names {
		parts[i] = name
		if strings.ContainsAny(name, `."`) {
			parts[i] = quote.Identifier(name)
		}
	}
	return strings.Join(parts, ".")
}

// A ConstraintMessage is what clients are told about a violation, as the constraint's comment gives it.
type ConstraintMessage struct {
	Violation
	Message string `json:"message"`
}

// A Blame lists the parts of a mutation's input that are at fault in a violation.
type Blame struct {
	Violation
	Fields []BlamedField `json:"fields"`
	// Deferrable means that the violation may be that of an earlier write in the transaction.
	Deferrable bool `json:"deferrable,omitempty"`
}

// AnyElement stands for a list index in [BlamedField.Path].
const AnyElement = "*"

// A BlamedField is an argument or an input field that feeds a constraint.
type BlamedField struct {
	// Path is a path in the mutation's arguments, such as "input.lines.*.quantity".
	Path string `json:"path"`
	// When says which values of the field can be at fault. It is empty if any can.
	When When `json:"when,omitempty"`
	// Code, if set, replaces the violation's code.
	Code string `json:"code,omitempty"`
	// At and Of are set if the path goes through a list, and the field is stored as it was sent. PostgreSQL describes the
	// violation with a list of Of values, and the field's is number At, counting from 1.
	At int `json:"at,omitempty"`
	Of int `json:"of,omitempty"`
}

// When is a condition on the value of a field.
type When string

// The conditions on a value.
const (
	WhenGiven When = "given" // it was sent, and is not null
	WhenNull  When = "null"  // it is null, or was left out
)

// The codes of the field errors that conversions give.
const (
	CodeInvalid    = "invalid"
	CodeTooLong    = "too_long"
	CodeOutOfRange = "out_of_range"
)

// A Conversion says that a function converts a field, as it was sent, to a type that cannot hold all of its values.
type Conversion struct {
	// Path is as in [BlamedField].
	Path string `json:"path"`
	// Type is the name that PostgreSQL's errors have for the type, such as "character varying".
	Type string `json:"type"`
	// Size is the length of a text or the precision of a numeric, or 0 if it has no limit. Scale is that of a numeric.
	Size  int `json:"size,omitempty"`
	Scale int `json:"scale,omitempty"`
}
