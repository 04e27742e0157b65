package check

import (
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/capture"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// noteTies tells the user which readers a change to each traced target reaches.
func (c *checker) noteTies(plan *capture.Plan, targets []target) {
	if !c.Policy.Feed {
		return
	}
	ties := plan.Ties
	if ties == nil {
		ties = new(tie.Plan)
	}
	proofs := c.report.Prove(ties.Targets)
	for _, t := range targets {
		if t.untracedCause() == "" {
			c.noteNarrowing(t, proofs[t.name], ties)
			c.noteUntiedTables(t, proofs[t.name])
		}
	}
}

// noteNarrowing notes the settings and the filters that keep a change from reaching every reader of a target.
func (c *checker) noteNarrowing(t target, proofs []tie.Proof, ties *tie.Plan) {
	settings, outputs := map[string]bool{}, map[string]bool{}
	for _, proof := range proofs {
		table := c.catalog.Short(&c.catalog.RelationBySQL(proof.Table).Object)
		for _, condition := range proof.ByRole {
			for _, needed := range condition.Needed() {
				if needed.IsToCaller() && ties.Tables[proof.Table].IsTied(needed.Column) {
					value := append([]string{needed.Value.Setting}, needed.Value.Path...)
					settings[table+"."+needed.Column+" = "+strings.Join(value, " -> ")] = true
				}
			}
		}
		for output := range proof.Outputs {
			outputs[output] = true
		}
	}
	var by []string
	if len(settings) > 0 {
		by = append(by, "caller ("+strings.Join(slices.Sorted(maps.Keys(settings)), ", ")+")")
	}
	if names := filteredNames(t, outputs); names != nil {
		by = append(by, "filter ("+strings.Join(names, ", ")+")")
	}
	if by != nil {
		c.Findings.Add(diag.Note, c.Pos(t.part), diag.Scoped, "changes to %s are scoped by %s", t.display, strings.Join(by, " and by "))
	}
}

// filteredNames returns the fields or the parameters of a target that stand for some outputs.
func filteredNames(t target, outputs map[string]bool) (names []string) {
	if t.typ == nil {
		for _, p := range t.call.Params {
			if outputs[tie.ParameterOutput(p.Name)] {
				names = append(names, p.Name)
			}
		}
		return names
	}
	for _, f := range t.typ.Fields {
		if p := t.typ.Source.Places[f.Name]; p != nil && p.Compare != nil && outputs[tie.OutputOf(p)] {
			names = append(names, f.Name)
		}
	}
	return names
}

// noteUntiedTables notes the tables whose policies hide rows from callers, although a change to any row reaches all of them.
func (c *checker) noteUntiedTables(t target, proofs []tie.Proof) {
	if c.catalog.Callers == nil {
		return
	}
	var untied []string
	for _, m := range t.Mentions() {
		isTied := func(proof tie.Proof) bool {
			return proof.Table == m.Table && slices.ContainsFunc(slices.Collect(maps.Values(proof.ByRole)), func(c tie.Condition) bool { return c.Needed() != nil })
		}
		name := c.catalog.Short(&m.Relation.Object)
		if m.Relation.RowSecurity && !slices.ContainsFunc(proofs, isTied) && !slices.Contains(untied, name) {
			untied = append(untied, name)
		}
	}
	if untied != nil {
		c.Findings.Add(diag.Note, c.Pos(t.part), diag.Unscoped, "a change to %s reaches every caller who reads %s without a filter, since no policy ties a column to a setting by equality",
			strings.Join(untied, " or "), t.display)
	}
}
