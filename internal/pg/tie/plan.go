package tie

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// A Plan says which values the triggers log, and how they bear on each target. Its JSON is part of a capture's manifest.
type Plan struct {
	Tables  map[string]*Table `json:"tables"`  // by the table's name as SQL
	Targets map[string][]Use  `json:"targets"` // each target's uses of those tables
}

// A Table lists the columns whose old and new values a write to a table logs, through whichever partition or parent it is made.
type Table struct {
	Columns []Column `json:"columns"`
	// Tied is how many of the columns, from the first, are tied to callers. The others are for filters. A statement that changes
	// many rows logs only the first.
	Tied int `json:"tied,omitempty"`
}

// A Column is a column that is logged.
type Column struct {
	Name string `json:"name"`
	Kind Kind   `json:"kind"`
}

// Index returns the position of a column, or -1 if it is not logged.
func (t *Table) Index(column string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.Name == column })
}

// IsTied reports whether a column is among those that are logged for being tied to callers.
func (t *Table) IsTied(column string) bool { return 0 <= t.Index(column) && t.Index(column) < t.Tied }

// Label returns what stands for the table of a name in a log. It changes with the columns, so that a server never takes the values
// that one installation of the triggers has logged for those of another. It is part of the feed's stored format.
func (t *Table) Label(name string) string {
	text := fmt.Appendf(nil, "%q %d", name, t.Tied)
	for _, c := range t.Columns {
		text = fmt.Appendf(text, " %q %s", c.Name, c.Kind)
	}
	return fmt.Sprintf("%.6x", sha256.Sum256(text))
}

// A Use is one mention of a table in a target. It says what must hold of a row for it to affect a result.
type Use struct {
	Table string `json:"table"`
	// Where is what follows from the WHERE and ON clauses. It is nil if nothing does.
	Where Condition `json:"where,omitempty"`
	// Policies are those of the table itself, and those of the tables that it is joined to.
	Policies []Policies `json:"policies,omitempty"`
	// Outputs maps a value that a request can filter by to the column that equals it.
	Outputs map[string]string `json:"outputs,omitempty"`
}

// Policies stands for whichever policies a table has, where it is mentioned.
type Policies struct {
	Table string `json:"table"`
	// Views has the views that name the table. It is read as the owner of one that lacks security_invoker. An empty name means that
	// the request names the table.
	Views []string `json:"views,omitempty"`
	// InFunction means that a function leads to the table, so it may be read as any role that the target can act as.
	InFunction bool `json:"in_function,omitempty"`
	// Columns maps the table's columns to those of the use that equal them.
	Columns map[string]string `json:"columns"`
}

// A Proof says what must hold of the rows of a use for them to affect what a caller reads.
type Proof struct {
	Use
	// ByRole has a condition for each role in [auth], and under the empty name one for any other role.
	ByRole map[string]Condition
}

// OutputOf returns the name in [Use.Outputs] of what a filter on a field compares. It is empty if that may come from two places.
func OutputOf(p *artifact.Place) string {
	p = p.Compared()
	switch {
	case p.CompareColumn, p.ReadColumn && len(p.Keys) == 0:
		return p.Column
	case p.ReadColumn:
		return ""
	}
	return "data->" + strings.Join(p.Keys, ",")
}

// ParameterOutput returns the name in [Use.Outputs] of a function's parameter.
func ParameterOutput(name string) string { return "(" + name + ")" }
