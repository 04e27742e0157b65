// Package tie proves that a condition ties the rows of a table to a value by equality. The policy
//
//	USING (tenant_id = (SELECT current_tenant()))
//
// ties the column tenant_id to whichever setting current_tenant reads. A changed row then concerns only the callers whose setting
// has the row's old or new value.
//
// [Prove] reduces an expression to a [Condition], which is weaker: every row that meets the expression meets the condition too.
// Whatever Prove does not understand counts as true, so it errs only towards concerning more callers.
//
// The compiler uses the conditions to choose the columns that triggers log, and stores its choice as a [Plan]. A server proves the
// policies again whenever the catalog changes, since the roles that they apply to can change without any new trigger.
package tie

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A Kind is a family of types in which equal values are printed alike, whatever the session's settings are. It is empty for any
// other type.
type Kind string

// The kinds.
const (
	UUID    Kind = "uuid"
	Integer Kind = "integer"
	Text    Kind = "text"
	Boolean Kind = "boolean"
)

var kinds = map[string]Kind{"uuid": UUID, "int2": Integer, "int4": Integer, "int8": Integer, "text": Text, "varchar": Text, "bool": Boolean}

// KindNamed returns the kind of the type that has a name in pg_catalog.
func KindNamed(name string) Kind { return kinds[name] }

// KindOf returns the kind of a column, which may be nil.
func KindOf(cat *catalog.Catalog, column *catalog.Column) Kind {
	if column == nil || column.Virtual || !IsDeterministic(cat, column.Collation) {
		return ""
	}
	return kinds[column.Type.Base().Builtin()]
}

// IsDeterministic reports whether only the same strings are equal under the collation of an OID, which may be 0.
func IsDeterministic(cat *catalog.Catalog, oid uint32) bool {
	collation := cat.Collation(oid)
	return collation == nil || collation.Deterministic
}

// A Value is a setting or a constant, or a part of one that holds JSON.
type Value struct {
	Setting string   `json:"setting,omitempty"` // in lower case; empty for a constant
	Text    string   `json:"text,omitempty"`    // of a constant
	Path    []string `json:"path,omitempty"`    // the keys that lead to the part
	As      Kind     `json:"as,omitempty"`      // what the text is cast to, unless it stays text
}

// A Tie says that a column equals a value. With Null set, it says that the column is null instead. With Other set, it says that two
// values are equal, and is about no column.
type Tie struct {
	Column string `json:"column,omitempty"`
	Value  Value  `json:"value,omitzero"`
	Null   bool   `json:"null,omitempty"`
	Other  *Value `json:"other,omitempty"`
}

// IsToCaller reports whether the tie makes a column equal to a setting.
func (t Tie) IsToCaller() bool { return t.Column != "" && t.Value.Setting != "" }

// A Condition holds if all the ties of one of its terms do. So one without terms is false.
type Condition [][]Tie

// True returns the condition that every row meets.
func True() Condition { return Condition{{}} }

// IsTrue reports whether every row meets the condition.
func (c Condition) IsTrue() bool {
	return slices.ContainsFunc(c, func(term []Tie) bool { return len(term) == 0 })
}

// maxTerms limits the size of a condition, which a chain of ANDs could make exponential.
const maxTerms = 32

// Or returns a condition that holds if either does.
func (c Condition) Or(other Condition) Condition {
	if c.IsTrue() || other.IsTrue() || len(c)+len(other) > maxTerms {
		return True()
	}
	return slices.Concat(c, other)
}

// And returns a condition that holds if both do.
func (c Condition) And(other Condition) Condition {
	if len(c)*len(other) > maxTerms {
		return c
	}
	var both Condition
	for _, a := range c {
		for _, b := range other {
			both = append(both, slices.Concat(a, b))
		}
	}
	return both
}

// Rename returns the condition with other names for its columns. It leaves out the ties of a column for which name returns "".
func (c Condition) Rename(name func(column string) string) Condition {
	var renamed Condition
	for _, term := range c {
		var ties []Tie
		for _, t := range term {
			if t.Column != "" {
				t.Column = name(t.Column)
			}
			if t.Column != "" || t.Other != nil {
				ties = append(ties, t)
			}
		}
		renamed = renamed.Or(Condition{ties})
	}
	return renamed
}

// Needed returns the ties whose columns must be known in order to tell callers apart: those to a setting, and the others in a term
// that has none such. It returns nil if the condition ties nothing to a setting, or if every row meets it.
func (c Condition) Needed() (needed []Tie) {
	for _, term := range c {
		ties := slices.DeleteFunc(slices.Clone(term), func(t Tie) bool { return !t.IsToCaller() })
		if len(ties) == 0 {
			ties = slices.DeleteFunc(slices.Clone(term), func(t Tie) bool { return t.Column == "" })
		}
		needed = append(needed, ties...)
	}
	if c.IsTrue() || !slices.ContainsFunc(needed, Tie.IsToCaller) {
		return nil
	}
	return needed
}
