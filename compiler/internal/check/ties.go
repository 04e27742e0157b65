package check

import (
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/emit/capture"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// This file chooses the columns whose values the triggers log, so that a change reaches only the readers that it concerns.

// Each logged column costs every write a little, so a table has at most this many that are tied to callers, and this many in all.
const (
	maxTiedColumns   = 4
	maxLoggedColumns = 8
)

// A loggedTable is a table that some target mentions, with the columns that are worth logging.
type loggedTable struct {
	relation       *catalog.Relation
	family         []*catalog.Relation
	tied, filtered map[string]bool
}

// planTies adds to a plan with a feed the values that its triggers log, if any are of use.
func (c *checker) planTies(plan *capture.Plan, targets []target) {
	uses, tables := c.mentions(targets)
	for _, proofs := range c.report.Prove(uses) {
		for _, proof := range proofs {
			for _, condition := range proof.ByRole {
				for _, t := range condition.Needed() {
					tables[proof.Table].tied[t.Column] = true
				}
			}
		}
	}
	// A trigger logs values for only one table. So none are logged if a target names a partition, and another names its parent.
	mentioned := map[*catalog.Relation]int{}
	for _, table := range tables {
		for _, relative := range table.family {
			mentioned[relative]++
		}
	}

	ties, families := &tie.Plan{Tables: map[string]*tie.Table{}, Targets: map[string][]tie.Use{}}, map[string][]string{}
	for name, table := range tables {
		logged := c.loggedColumns(table)
		if logged.Columns == nil || slices.ContainsFunc(table.family, func(r *catalog.Relation) bool { return mentioned[r] > 1 }) {
			continue
		}
		ties.Tables[name] = logged
		for _, relative := range table.family {
			// With plain inheritance, a parent lacks the columns that its children add.
			if !slices.ContainsFunc(logged.Columns, func(column tie.Column) bool { return relative.Column(column.Name) == nil }) {
				families[name] = append(families[name], relative.SQL)
			}
		}
	}
	for name, all := range uses {
		for _, use := range all {
			if ties.Tables[use.Table] == nil {
				continue
			}
			use = onlyLogged(use, ties.Tables[use.Table])
			if !slices.ContainsFunc(ties.Targets[name], func(other tie.Use) bool { return reflect.DeepEqual(use, other) }) {
				ties.Targets[name] = append(ties.Targets[name], use)
			}
		}
	}
	if len(ties.Tables) > 0 {
		plan.AddTies(ties, families)
	}
}

// mentions returns the uses of tables by target, and those tables by name.
func (c *checker) mentions(targets []target) (map[string][]tie.Use, map[string]*loggedTable) {
	uses, tables := map[string][]tie.Use{}, map[string]*loggedTable{}
	stated, joined := c.underStatedPolicies(), c.joinedOutputs()
	for _, t := range targets {
		for _, m := range t.Mentions() {
			if stated[t.name] {
				m.Policies = nil
			}
			uses[t.name] = append(uses[t.name], m.Use)
			if tables[m.Table] == nil {
				tables[m.Table] = &loggedTable{m.Relation, m.Family, map[string]bool{}, map[string]bool{}}
			}
			for output, column := range m.Outputs {
				if t.typ == nil || joined[[2]string{t.name, output}] || isReference(m, output, column) {
					tables[m.Table].filtered[column] = true
				}
			}
		}
	}
	return uses, tables
}

// underStatedPolicies returns the sources whose rows callers may read from a projection with a stated policy, directly or nested.
// That policy can show more than those of the view's tables.
func (c *checker) underStatedPolicies() map[string]bool {
	stated := map[string]bool{}
	for _, outer := range c.sources {
		if p := outer.typ.Source.Projection; p == nil || p.Policy == "" {
			continue
		}
		for _, s := range c.sources {
			if s == outer || c.index.Nests(outer.typ, s.typ) {
				stated[s.typ.Source.Relation] = true
			}
		}
	}
	return stated
}

// joinedOutputs returns each source and output by which a relationship finds its rows.
func (c *checker) joinedOutputs() map[[2]string]bool {
	joined := map[[2]string]bool{}
	for _, t := range c.Types {
		for _, rel := range t.Relationships {
			other := c.index.Types[rel.Type.Named()]
			if other == nil || other.Source == nil {
				continue
			}
			for _, j := range rel.On {
				if p := j.Other.Place(other.Source); p != nil {
					joined[[2]string{other.Source.Relation, tie.OutputOf(p)}] = true
				}
			}
		}
	}
	return joined
}

var referenceName = regexp.MustCompile(`^fk_|_(id|uuid)$|[a-z](Id|ID)$`)

// isReference reports whether a column looks as if it refers to something, so that requests are likely to filter by it.
func isReference(m trace.Mention, output, column string) bool {
	number := m.Relation.Column(column).Number
	return referenceName.MatchString(column) || referenceName.MatchString(strings.TrimPrefix(output, "data->")) ||
		slices.ContainsFunc(m.Relation.ForeignKeys(), func(key *catalog.ForeignKey) bool { return slices.Contains(key.Columns, number) })
}

func (c *checker) loggedColumns(table *loggedTable) *tie.Table {
	logged := new(tie.Table)
	add := func(names map[string]bool, limit int) {
		for _, name := range slices.Sorted(maps.Keys(names)) {
			if len(logged.Columns) < limit && logged.Index(name) < 0 {
				logged.Columns = append(logged.Columns, tie.Column{Name: name, Kind: tie.KindOf(c.catalog, table.relation.Column(name))})
			}
		}
	}
	add(table.tied, maxTiedColumns)
	logged.Tied = len(logged.Columns)
	add(table.filtered, maxLoggedColumns)
	return logged
}

// onlyLogged returns a use without what it says of the columns that are not logged, to keep the manifest short.
func onlyLogged(use tie.Use, table *tie.Table) tie.Use {
	maps.DeleteFunc(use.Outputs, func(_, column string) bool { return table.Index(column) < 0 })
	use.Policies = slices.DeleteFunc(use.Policies, func(p tie.Policies) bool {
		maps.DeleteFunc(p.Columns, func(_, column string) bool { return !table.IsTied(column) })
		return len(p.Columns) == 0
	})
	return use
}
