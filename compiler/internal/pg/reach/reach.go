// Package reach works out which functions run when one is called, and what each of their statements reads, writes and calls.
//
// A call reaches the functions that its statements name, the triggers that they fire, and the functions in the views, policies and
// defaults that they use. Only bodies in PL/pgSQL and SQL are followed, and not those of an extension or of fraiseql itself. SQL
// that a function builds as text reaches nothing.
package reach

import (
	"slices"
	"strings"
	"sync"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
	"github.com/fraiseql-go/fraiseql/sql"
)

// A Run is a function as it runs under one search path and, if it is a trigger function, for one trigger and event.
type Run struct {
	*body.Function
	Path    []string
	Trigger *catalog.Trigger
	Event   catalog.Events
	Uses    map[*body.SQL]*Uses
	Next    []Edge
}

// An Edge leads from a statement to a function that it runs.
type Edge struct {
	From *body.SQL
	To   *Run
	// Direct is set if the function runs whenever the statement does its work, and as the same role.
	Direct bool
	// Guessed is set for an overload that the call may not mean.
	Guessed bool
}

// Graph holds the runs that some functions reach.
type Graph struct {
	// Runs has all of them, breadth first.
	Runs []*Run

	catalog     *catalog.Catalog
	byKey       map[key]*Run
	attached    map[*catalog.Relation][]*catalog.Function
	columnNames func() map[string]bool
}

type key struct {
	function *catalog.Function
	path     string
	trigger  *catalog.Trigger
	event    catalog.Events
}

// From follows some functions that are called under the session's search path. The number of round trips depends on how deeply
// calls are nested.
func From(cat *catalog.Catalog, functions []*catalog.Function) *Graph {
	g := newGraph(cat)
	var oids []uint32
	for _, f := range functions {
		oids = append(oids, f.OID)
	}
	cat.Preload(nil, oids)
	for _, f := range functions {
		g.Root(f)
	}
	g.followAll()
	return g
}

func newGraph(cat *catalog.Catalog) *Graph {
	g := &Graph{catalog: cat, byKey: map[key]*Run{}, attached: map[*catalog.Relation][]*catalog.Function{}}
	g.columnNames = sync.OnceValue(func() map[string]bool { return columnNames(cat) })
	return g
}

// followAll adds all that the graph's runs lead to.
func (g *Graph) followAll() {
	for done := 0; done < len(g.Runs); {
		level := g.Runs[done:]
		done = len(g.Runs)
		g.follow(level)
	}
}

// Root returns the run of one of the functions that were given to [From], or nil if its body is not followed.
func (g *Graph) Root(f *catalog.Function) *Run { return g.run(f, g.catalog.SearchPath, nil, 0) }

// Reached returns the run and all that it leads to, breadth first.
func (r *Run) Reached() []*Run {
	return catalog.Reachable(func(r *Run) (next []*Run) {
		for _, edge := range r.Next {
			next = append(next, edge.To)
		}
		return next
	}, r)
}

// A call is an edge whose function may not have been read yet.
type call struct {
	Edge
	caller   *Run
	function *catalog.Function
	trigger  *catalog.Trigger
	event    catalog.Events
}

// follow reads the statements of some runs, and adds the runs that they lead to.
func (g *Graph) follow(level []*Run) {
	var relations, functions []uint32
	for _, r := range level {
		for _, statement := range r.SQL {
			r.Uses[statement] = g.read(statement, r.Path)
			for _, access := range r.Uses[statement].Accesses {
				relations = append(relations, access.Relation.OID)
			}
		}
	}
	g.catalog.Preload(relations, nil)

	var calls []call
	for _, r := range level {
		for _, statement := range r.SQL {
			for _, c := range g.calls(r.Uses[statement]) {
				c.caller, c.From = r, statement
				calls, functions = append(calls, c), append(functions, c.function.OID)
			}
		}
	}
	g.catalog.Preload(nil, functions)
	for _, c := range calls {
		c.To = g.run(c.function, c.caller.Path, c.trigger, c.event)
		if c.To != nil {
			c.caller.Next = append(c.caller.Next, c.Edge)
		}
	}
}

// calls returns the functions that a statement runs.
func (g *Graph) calls(uses *Uses) (calls []call) {
	for _, c := range uses.Calls {
		for _, f := range c.Overloads {
			calls = append(calls, call{function: f, Edge: Edge{Direct: len(c.Overloads) == 1, Guessed: len(c.Overloads) > 1}})
		}
	}
	for _, access := range uses.Accesses {
		for _, f := range g.attachedTo(access) {
			calls = append(calls, call{function: f})
		}
		calls = append(calls, fired(access)...)
	}
	return slices.DeleteFunc(calls, func(c call) bool { return !isUsers(c.function) })
}

// run returns the run of a function that is called under a search path, and adds it if it is new.
func (g *Graph) run(f *catalog.Function, path []string, trigger *catalog.Trigger, event catalog.Events) *Run {
	if !isUsers(f) || isHelper(f) {
		return nil
	}
	path = f.SearchPath(path)
	k := key{f, strings.Join(path, "\x00"), trigger, event}
	if g.byKey[k] == nil {
		g.byKey[k] = &Run{Function: body.Read(f), Path: path, Trigger: trigger, Event: event, Uses: map[*body.SQL]*Uses{}}
		g.Runs = append(g.Runs, g.byKey[k])
	}
	return g.byKey[k]
}

// isUsers reports whether a function is in PL/pgSQL or SQL, and belongs neither to an extension nor to one of fraiseql's schemas.
func isUsers(f *catalog.Function) bool {
	return f.IsUserDefined() && (f.Language == "plpgsql" || f.Language == "sql") && !strings.HasPrefix(f.Schema, "fraiseql_")
}

// helpers has the bodies, by name, of the functions that fraiseql installs among the user's own, such as mutation_success.
var helpers = sync.OnceValue(func() map[string][]string {
	bodies := map[string][]string{}
	for _, f := range (sqlscript.Script{SQL: sql.MutationResponse()}).Functions() {
		bodies[f.Name] = append(bodies[f.Name], f.Body)
	}
	return bodies
})

// HasHelperName reports whether a function has the name of one that `fraiseql sql` prints. It may be an older or an edited version.
func HasHelperName(f *catalog.Function) bool { return helpers()[f.Name] != nil }

// isHelper reports whether a function is one that `fraiseql sql` prints, unchanged.
func isHelper(f *catalog.Function) bool {
	return f.Body().Source != "" && slices.Contains(helpers()[f.Name], f.Body().Source)
}
