// Package query runs a query operation and writes its data. All root fields are read in one round trip, and from one
// snapshot.
//
// [Reader.Prepare] writes the SQL for each root field, and [Query.Run] sends it and writes the rows. In between, the cache
// and subscriptions can ask [Query.Reads] what the result depends on.
package query

import (
	"log/slog"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Reader runs queries. It is safe for concurrent use.
type Reader struct {
	Schema    *schema.Schema
	DB        *postgres.DB
	Watch     *watch.Watcher
	Log       *slog.Logger
	Resolvers *resolvers.Set // nil if there are none
	// Sign signs the claims that a login function returns.
	Sign func(claims string) (token string, err error)
}

// Query is an operation whose SQL has been written. It can be run once.
type Query struct {
	reader   *Reader
	session  *postgres.Session
	ex       *plan.Execution
	fields   []field // one for each of ex.Steps
	tooLarge bool    // the SQL passed sqlgen.MaxWork, so not all of it was written
	// viewsOnly is set in the embedding program's transaction, whose snapshot may be from before a projection was filled.
	viewsOnly bool
	resolved  *resolvers.Response // is set while a query with resolvers runs
	check     *check              // nil unless the result is to be shared
}

// A field is one root field. It gets its value from a statement or from a resolver, or it has an error. An introspection
// field has none of these.
type field struct {
	plan.Step
	set       *selection.Set // what is selected on the field's objects
	statement sqlgen.Statement
	reads     []sqlgen.Read // those of the statement with their scopes, once they have been asked for
	catalog   *watch.State  // the state that chose the statement's projections, or nil if it may read none
	kept      [][][]byte    // the statement's rows, if the query has resolvers
	err       *request.Error

	representations *representations // what _entities is asked for
}

// pending reports whether the field has a statement that is still to be run.
func (f *field) pending() bool { return f.statement.SQL != "" && f.err == nil }

// callsFunction reports whether the field's statement calls a query's function.
func (f *field) callsFunction() bool { return f.Operation != nil && f.Select == nil }

// isLogin reports whether the field's function returns claims that are to be signed as a token.
func (f *field) isLogin() bool { return f.Operation != nil && f.Operation.Call.Form == artifact.Token }

// Prepare writes the SQL of a query, for the request's caller. It does not use the database.
func (r *Reader) Prepare(req *request.Request, ex *plan.Execution) Query {
	q := Query{reader: r, session: postgres.NewSession(req), ex: ex, fields: make([]field, len(ex.Steps)), viewsOnly: req.Tx != nil}
	var catalog *watch.State
	if !q.viewsOnly {
		catalog = r.Watch.Last() // Run writes the statements again if this turns out to be outdated
	}
	work := 0
	for i, step := range ex.Steps {
		f := &q.fields[i]
		f.Step, f.set = step, step.Field.Sub
		f.err = r.validate(f)
		if f.err == nil {
			f.err = q.writeStatement(f, catalog)
		}
		work += f.statement.Work
		if work > sqlgen.MaxWork {
			q.tooLarge = true
			break
		}
	}
	return q
}

// writeStatement sets the field's statement, if it needs one. It returns the field's error if that is not possible.
// The statement reads the projections that are in use in catalog, or only views if that is nil.
func (q Query) writeStatement(f *field, catalog *watch.State) *request.Error {
	r, caller, vars := q.reader, &q.session.Caller, q.ex.Variables
	f.catalog, f.reads = catalog, nil
	var projections sqlgen.Projections
	if catalog != nil {
		projections = catalog.ProjectionsFor(caller.Settings)
	}

	var bad *input.Error
	switch {
	case f.Operation != nil:
		args, refusal := access.Inject(r.Schema, f.Operation, f.Args, caller.Claims)
		switch {
		case refusal != "":
		case f.Select != nil:
			f.statement, bad = f.Select.Lookup(projections, f.Operation, args, vars)
		default:
			f.statement, bad = sqlgen.Function(r.Schema, projections, f.Operation, args, f.set, vars)
		}
		if bad != nil {
			refusal = access.BadClaim(f.Operation, bad)
		}
		if refusal != "" {
			return request.Errorf(status.Unauthorized.Code, "%s", refusal)
		}
	case f.Select != nil:
		f.statement, bad = f.Select.Statement(projections, f.Field.Name, f.Args, vars)
	case r.Schema.Queries[f.Field.Name].Entities:
		var err *request.Error
		f.representations, err = r.parseRepresentations(caller.Role, f.Args[0].Value.([]any))
		if err != nil || !f.representations.anyValid() {
			return err
		}
		f.statement, bad = sqlgen.Entities(r.Schema, projections, f.Field, f.representations.entities, vars)
	case f.Node:
		// The type is known only now, from the id, so access.Check could not check it.
		f.statement, f.set, bad = sqlgen.Node(r.Schema, projections, f.Field, f.Args[0].Value.(string), vars)
		if bad == nil && !r.Schema.Declared.Allows(caller.Role, f.set.Type) {
			return access.Forbidden(f.set.Type)
		}
	}
	if bad != nil {
		return request.Errorf(request.CodeBadInput, "%v", bad)
	}
	return nil
}

// Reads returns what the root field at index i reads from the database. complete is false if the field's value depends on
// more than that, as a resolver's value or a signed token does.
func (q Query) Reads(i int) (reads []sqlgen.Read, complete bool) {
	f := &q.fields[i]
	if f.reads == nil {
		f.reads = sqlgen.Scoped(f.statement.Reads, f.catalog.Scopes(), &q.session.Caller)
	}
	return f.reads, !q.tooLarge && !f.hasResolver() && !f.isLogin()
}

// ReadAfter makes the query see every write up to a position in the primary's log, as well as what its request asked for.
func (q Query) ReadAfter(position string) {
	if q.session.ReadAfter == "" || postgres.Before(q.session.ReadAfter, position) {
		q.session.ReadAfter = position
	}
}
