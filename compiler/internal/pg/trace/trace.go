// Package trace works out from the catalog which tables a source reads, and how a changed row of each table leads to the ids of
// the entities that it can affect. Change capture generates its triggers from the result.
//
// # Method
//
// Take this source, whose entities are identified by id:
//
//	CREATE VIEW v_post AS
//	SELECT p.id, jsonb_build_object('title', p.title, 'author', a.name) AS data
//	FROM post p JOIN author a ON a.pk = p.fk_author
//
// The tracer walks the view's parse tree, and expands the views, subqueries and policies that it meets. It records each use of a
// table, with the columns that can affect a declared field: id, title and fk_author of post, and pk and name of author.
//
// It also builds a graph whose vertices are columns. An edge says that wherever a row contributes to the result, one column
// equals another. Join conditions, correlated subqueries and output columns make edges. Here there are edges between a.pk and
// p.fk_author, and between p.id and the view's id.
//
// A route is a path from a column of a changed row to the source's id. Following an edge costs nothing. Moving between two
// columns of the same table takes a query, called a [Lookup]. So [Trace.Reads] returns:
//
//	{Table: "public.post",   Key: "id"}
//	{Table: "public.author", Key: "pk", Lookups: [{Table: "public.post", From: "fk_author", To: "id"}]}
//
// The same graph tells which callers and which filters a changed row concerns: see [Trace.Mentions].
//
// # Limits
//
// The result errs only on the safe side. A route may lead to more entities than have changed, and a read may have no route, which
// means that any entity may be affected. That is so for whatever a function reads. Changes that no trigger can see are reported
// in the fields of [Trace].
package trace

import (
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// maxQueries limits the work for one source. A view is expanded wherever it is used, which can take exponential time.
// A source that needs more is traced without routes.
const maxQueries = 2000

// A Tracer traces the sources and functions of one schema. It is not safe for concurrent use.
type Tracer struct {
	catalog *catalog.Catalog
	types   map[string]*artifact.Type
	sources map[*artifact.Type]*catalog.Relation
	// nestedBy has, for a table that is a source, the names of the views that nest its data in that of another source.
	nestedBy map[*catalog.Relation]map[string]bool

	// These are filled in when they are first needed.
	families   map[*catalog.Relation][]relative
	clockTypes map[*catalog.Type]bool
	operators  map[string][]*catalog.Operator // by name, without those that are written in C
	builtins   map[string][]*catalog.Function // by name
}

// New returns a Tracer for some types, which are given by name. sources has the relation of each type that has one.
func New(cat *catalog.Catalog, types map[string]*artifact.Type, sources map[*artifact.Type]*catalog.Relation) *Tracer {
	return &Tracer{catalog: cat, types: types, sources: sources, nestedBy: map[*catalog.Relation]map[string]bool{},
		families: map[*catalog.Relation][]relative{}, clockTypes: map[*catalog.Type]bool{}}
}

// Trace is everything that one source or function depends on. Each of its strings is a phrase for a message, and is empty if it
// does not apply.
type Trace struct {
	// Untraceable names a dependency that a write can change without firing a trigger, such as a foreign table or dynamic SQL.
	Untraceable string
	// TimeVarying names a dependency that changes without any write in this database, such as the current time.
	TimeVarying string
	// NoRoutes says why none of the reads has a route.
	NoRoutes string

	walk     *walk
	uses     []*use
	edges    map[vertex][]vertex
	id       []vertex // where routes end
	idOrigin vertex   // the column of a table that the id is copied from, if there is one
}

// Source traces the declared fields of a type. Where a field nests the data of another type's source, only the id of the nested
// entity is traced. Changes inside that entity are left to the other type's trace.
func (t *Tracer) Source(typ *artifact.Type) *Trace {
	w := t.newWalk()
	w.source(typ)
	if !typ.IsEntity() {
		w.NoRoutes = "its key is not a field named id"
	}
	if w.budget < 0 {
		w = t.newWalk()
		w.readWhole(t.sources[typ])
	}
	return w.Trace
}

// Function traces a function, together with every column of any relations that are given. None of the reads has a route.
func (t *Tracer) Function(f *catalog.Function, relations ...*catalog.Relation) *Trace {
	w := t.newWalk()
	for _, rel := range relations {
		w.readWhole(rel)
	}
	w.call(f)
	if relations == nil {
		w.traced = f
	}
	return w.Trace
}

// A walk builds one Trace.
type walk struct {
	*Tracer
	*Trace
	budget  int            // how many more queries may be expanded
	visited map[visit]bool // the functions that have been followed, and the relations that have been read whole
	// volatile is the outermost VOLATILE function that is being followed, or nil. Each query in it takes a new snapshot.
	volatile *catalog.Function
	// function is the outermost of the user's functions that is being followed, or nil.
	function *catalog.Function
	// projection is set if the walk is for one. It then follows no policy, and accepts more kinds of equality.
	projection *Projection

	typ            *artifact.Type    // whose source is traced, or nil
	top            item              // that source
	traced         *catalog.Function // the function that is traced, unless it takes a row
	clauses        []clause
	equatesLoosely bool // some edge comes from an = under a collation that takes different strings for equal

	// These are set by filteringWalk.
	parameters map[string]vertex // by their names as outputs
	expanded   map[int32]item    // by their locations in the function's statement
}

func (t *Tracer) newWalk() *walk {
	w := &walk{Tracer: t, budget: maxQueries, visited: map[visit]bool{}}
	w.Trace = &Trace{walk: w, edges: map[vertex][]vertex{}}
	return w
}
