// Package fault finds the statements in the bodies of functions that fail when they are reached.
//
// PostgreSQL judges the SQL. Each statement is sent to be parsed, with a typed parameter in place of each variable (query.go). None
// is planned or run, so none of the user's functions is called. What is particular to PL/pgSQL is worked out here: the order of
// statements and the end of a function (walk.go), the fields of records (variable.go), and what can be assigned and returned
// (assign.go and result.go). So is what PostgreSQL finds only when it plans or runs a statement (insert.go, lock.go and constant.go).
//
// One statement's result may give the types of the next one's parameters. So a body is walked with the answers that are known,
// the open questions of all bodies are sent in one round trip, and that repeats until there are none (judge.go).
//
// Whether a fault fails a call also depends on the way to it: a caller may catch the error, or create the missing table. That is
// decided for each entry point (entry.go), and so are privileges, which depend on the role (privilege.go).
package fault

import (
	"context"
	"sync"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Fault is one thing that is wrong with a body.
type Fault struct {
	Function *catalog.Function
	Line     int
	// Severity is Error if it is proved that a call which gets to the line fails. A Note says that something was not checked.
	Severity     diag.Severity
	Code         diag.Code
	Message, Fix string
}

// Entry is a function that is called from outside the database.
type Entry struct {
	Run *reach.Run
	// Roles are the roles that may call it. A role without an OID stands for the connected one.
	Roles []*catalog.Role
	// Refusable are those of them that the project may mean to stop with a missing privilege.
	Refusable []*catalog.Role
	// Faults is filled in by [Find].
	Faults []Fault
}

// A finder holds what is shared by the walks for one group of entries. All but made and verdicts is shared by all groups.
type finder struct {
	made     madeAtRunTime
	verdicts map[*reach.Run]*verdict

	catalog        *catalog.Catalog
	judge          *judge
	raises         map[*reach.Run]bool // whether every call raises an exception
	references     map[*body.SQL][]body.Reference
	tablesOf       map[*catalog.Function]int // how many tables a trigger function is attached to, apart from partitions
	settings       map[string]string         // the search path and those of PL/pgSQL, in the session
	casts          func() map[[2]uint32]bool
	required       func() map[*catalog.Relation][]string
	lacksCondition func(name string) bool
}

// Find fills in the faults that each entry can reach. The entries' runs must be in the graph.
func Find(ctx context.Context, cat *catalog.Catalog, graph *reach.Graph, entries []*Entry) error {
	if len(entries) == 0 {
		return nil
	}
	shared := finder{
		catalog: cat, judge: newJudge(cat, graph), tablesOf: countTables(cat),
		raises: map[*reach.Run]bool{}, references: map[*body.SQL][]body.Reference{},
		required: sync.OnceValue(cat.RequiredColumns), lacksCondition: conditionLookup(ctx, cat),
		settings: cat.Settings("search_path", conflictSetting, extraErrorsSetting), casts: sync.OnceValue(cat.AssignmentCasts),
	}
	type task struct {
		*finder
		run *reach.Run
	}
	var open []task
	finders := map[*Entry]*finder{}
	for _, g := range groupByMade(graph, entries) {
		f := shared
		f.made, f.verdicts = g.made, map[*reach.Run]*verdict{}
		for _, entry := range g.entries {
			finders[entry] = &f
			for _, run := range entry.Run.Reached() {
				if f.verdicts[run] == nil {
					f.verdicts[run] = new(verdict)
					open = append(open, task{&f, run})
				}
			}
		}
	}
	for len(open) > 0 {
		var waiting []task
		for _, t := range open {
			t.verdicts[t.run] = t.walk(t.run)
			if t.verdicts[t.run].waiting {
				waiting = append(waiting, t)
			}
		}
		if err := shared.judge.send(ctx); err != nil {
			return err
		}
		open = waiting
	}

	privileges := newPrivileges(cat)
	for _, entry := range entries {
		finders[entry].follow(entry, privileges)
	}
	privileges.report()
	return cat.Err()
}
