package check

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// checkLabels checks the named GraphQL enum against a PostgreSQL enum that it is read from or passed to. It does nothing
// if either type is not an enum. If the value is read (output), it also warns about labels that are not declared.
//
// A label that differs only in spelling, such as IN_REVIEW for 'in review', is replaced with the database's spelling.
func (c *checker) checkLabels(named string, pg *catalog.Type, output bool) {
	e := c.index.Enums[named]
	if e == nil || pg == nil || pg.Kind != "e" {
		return
	}
	declared := func(label string) bool {
		return slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Label == label })
	}
	for _, v := range e.Values {
		alike := slices.DeleteFunc(slices.Clone(pg.Labels), func(label string) bool {
			return declared(label) || names.EnumValue(label) != names.EnumValue(v.Label)
		})
		switch {
		case slices.Contains(pg.Labels, v.Label):
		case len(alike) == 1 && !c.confirmedLabels[v] && names.Valid(names.EnumValue(v.Label)):
			v.Label = alike[0]
		default:
			c.Error(v, diag.EnumLabel, "the enum %s has no label %q for %s.%s", pg.Display, v.Label, e.Name, v.Name).
				Fix("add it with ALTER TYPE, or use one of: %s", strings.Join(pg.Labels, ", ")).Suggest(v.Label, pg.Labels)
			continue
		}
		c.confirmedLabels[v] = true
	}
	for _, label := range pg.Labels {
		if output && !declared(label) {
			c.Warn(e, diag.EnumLabel, "the enum %s has the label %q, which %s does not declare", pg.Display, label, e.Name).
				Fix("add it to the declared enum; until then, reading a row that has it gives an error")
		}
	}
}

// hasAllLabels reports whether a PostgreSQL enum has a label for every value of the named GraphQL enum. It returns true if
// either type is not an enum.
func (c *checker) hasAllLabels(named string, stored *catalog.Type) bool {
	e := c.index.Enums[named]
	return e == nil || stored.Kind != "e" || !slices.ContainsFunc(e.Values, func(v *artifact.EnumValue) bool { return !slices.Contains(stored.Labels, v.Label) })
}

// sortsAsDeclared reports whether the named GraphQL enum declares its values in the same order as the PostgreSQL enum. If
// so, the runtime can compare the labels as text and sort them by the declared order.
func (c *checker) sortsAsDeclared(named string, stored *catalog.Type) bool {
	e := c.index.Enums[named]
	if e == nil || stored.Kind != "e" {
		return false
	}
	return slices.IsSortedFunc(e.Values, func(a, b *artifact.EnumValue) int {
		return slices.Index(stored.Labels, a.Label) - slices.Index(stored.Labels, b.Label)
	})
}
