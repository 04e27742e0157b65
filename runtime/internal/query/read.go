// Package query answers a query operation in one round trip, and from one snapshot.
package query

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query/introspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// maxAttempts bounds how often the other fields are run again after one has failed.
const maxAttempts = 8

// Reader runs queries. It is safe for concurrent use.
type Reader struct {
	Schema    *schema.Schema
	DB        *postgres.DB
	Watch     *watch.Watcher
	Log       *slog.Logger
	Resolvers *resolvers.Set // may be nil
	Sign      func(claims string) (token string, err error)
}

// A task is a root field's statement, or the error that stands for its value. A field answered from the schema has
// neither.
type task struct {
	plan.Step
	statement sqlgen.Statement
	failure   *request.Error
	set       *selection.Set   // of the field's objects
	rendered  *render.Rendered // by a resolver
}

func (t *task) pending() bool { return t.statement.SQL != "" && t.failure == nil }

// Query is an execution with its statements written.
type Query struct {
	reader   *Reader
	session  *postgres.Session
	ex       *plan.Execution
	tasks    []task
	tooLarge bool
}

// Prepare writes the statements of a query, for the request's caller.
func (r *Reader) Prepare(req *request.Request, ex *plan.Execution) Query {
	q, work := Query{reader: r, session: postgres.NewSession(req), ex: ex, tasks: make([]task, len(ex.Steps))}, 0
	for i := 0; i < len(ex.Steps) && !q.tooLarge; i++ {
		q.tasks[i] = r.prepare(&req.Caller, ex.Steps[i], ex.Variables)
		work += q.tasks[i].statement.Work
		q.tooLarge = work > sqlgen.MaxWork
	}
	return q
}

// Reads returns what the root field at i depends on. It is not all, for a resolver's field or a token.
func (q Query) Reads(i int) (_ []sqlgen.Read, all bool) {
	t := &q.tasks[i]
	return t.statement.Reads, !q.tooLarge && !q.reader.Schema.Queries[t.Field.Name].Resolver && (t.Operation == nil || t.Operation.Call.Form != artifact.Token)
}

// ReadAfter makes the query see every write up to a position in the primary's log, as well as what its request asked for.
func (q Query) ReadAfter(position string) {
	if q.session.ReadAfter == "" || postgres.Before(q.session.ReadAfter, position) {
		q.session.ReadAfter = position
	}
}

// Run writes the query's data. It is called once.
//
// A statement that fails ends the transaction that it shares with the others. Its field is then given an error and the
// rest are run again without it, since GraphQL keeps one field's failure from its siblings.
func (q Query) Run(ctx context.Context, w *render.Writer) request.Result {
	q.run(ctx, w)
	return q.session.Result(w.Errors)
}

func (q Query) run(ctx context.Context, w *render.Writer) {
	if q.tooLarge {
		w.Raw("null")
		w.Errors = append(w.Errors, request.Errorf(request.CodeLimitExceeded, "the query needs more than %d bytes of SQL; select less", sqlgen.MaxWork))
		return
	}
	r, ex, tasks := q.reader, q.ex, q.tasks
	ctx, cancel := context.WithTimeout(ctx, r.Schema.StatementTimeout())
	defer cancel()
	if r.Resolvers != nil {
		snapshot := r.DB.Snapshot(q.session)
		defer snapshot.Release(ctx)
		r.resolve(ctx, &q.session.Caller, snapshot, tasks, ex.Variables)
	}
	start := w.Mark()
	for attempt := 1; ; attempt++ {
		var culprit *task
		var err error
		if tooLarge := w.Within(r.Schema.Policy.Limits.MaxResponseBytes, func() { culprit, err = r.attempt(ctx, q.session, w, ex, tasks) }); tooLarge != nil {
			w.Raw("null")
			w.Errors = append(w.Errors, tooLarge)
			return
		}
		if err == nil {
			return
		}
		w.Rewind(start)
		alone := culprit != nil && (postgres.IsRefused(err) || errors.Is(err, postgres.ErrLeak)) && ctx.Err() == nil && attempt < maxAttempts
		switch {
		case alone && postgres.IsStalePlan(err):
		case errors.Is(err, postgres.ErrReplica) && attempt < maxAttempts:
		case alone:
			culprit.failure = r.explain(ctx, culprit, err)
		default:
			failure := r.explain(ctx, culprit, err)
			for i := range tasks {
				if tasks[i].pending() {
					tasks[i].failure = failure
				}
			}
		}
	}
}

// resolve answers the fields that are resolvers'. The query's other fields then share their snapshot.
func (r *Reader) resolve(ctx context.Context, caller *request.Caller, snapshot *postgres.Snapshot, tasks []task, vars input.Object) {
	for i := range tasks {
		if t := &tasks[i]; r.Schema.Queries[t.Field.Name].Resolver {
			t.rendered = new(r.Resolvers.Query(resolvers.WithScope(ctx, resolvers.Scope{Caller: caller, Tx: snapshot.Tx}), t.Field, vars))
			snapshot.Reset(ctx)
		}
	}
	snapshot.Share()
}

func (r *Reader) prepare(caller *request.Caller, step plan.Step, vars input.Object) task {
	t := task{Step: step, set: step.Field.Sub}
	var bad *input.Error
	switch {
	case step.Operation != nil:
		args, refusal := access.Inject(r.Schema, step.Operation, step.Args, caller.Claims)
		if refusal == "" {
			t.statement, bad = sqlgen.Function(r.Schema, step.Operation, args, t.set, vars)
			if bad != nil {
				refusal = access.Blame(step.Operation, bad)
			}
		}
		if refusal != "" {
			t.failure = request.Errorf(status.Unauthorized.Code, "%s", refusal)
			return t
		}
	case step.Select != nil:
		t.statement, bad = step.Select.Statement(step.Field.Name, step.Args, vars)
	case step.Node:
		t.statement, t.set, bad = sqlgen.Node(r.Schema, step.Field, step.Args[0].Value.(string), vars)
	}
	if bad != nil {
		t.failure = request.Errorf(request.CodeBadInput, "%v", bad)
	} else if step.Node && !r.Schema.Declared.Allows(caller.Role, t.set.Type) {
		t.failure = access.Closed(t.set.Type)
	}
	return t
}

// attempt runs the pending statements and writes every field. On an error it returns the task to blame, if there is one.
func (r *Reader) attempt(ctx context.Context, s *postgres.Session, w *render.Writer, ex *plan.Execution, tasks []task) (culprit *task, err error) {
	var conn *postgres.Conn
	if slices.ContainsFunc(tasks, func(t task) bool { return t.pending() }) {
		state, err := r.Watch.Current(ctx)
		if err != nil {
			return nil, err
		}
		for i := range tasks {
			if t := &tasks[i]; t.pending() && state.Refuse(t.statement.Reads...) != nil {
				return t, state.Refuse(t.statement.Reads...)
			}
		}
		conn, err = r.send(ctx, s, state, tasks)
		if err != nil {
			return nil, err
		}
		defer conn.Release(ctx)
	}
	w.Data(ex.Root, func(i int, f *selection.Field) render.Result {
		switch t := &tasks[i]; {
		case err != nil:
			return render.Failed
		case t.failure != nil:
			return w.Fail(f, t.failure)
		case t.rendered != nil:
			return w.Computed(f, f.Def.Type, *t.rendered)
		case !t.pending():
			return introspect.Write(w, r.Schema.GraphQL, f, ex.Variables)
		default:
			rows := conn.Next()
			result := r.write(ctx, w, t, rows)
			culprit, err = t, rows.Close()
			return result
		}
	})
	return culprit, err
}

func (r *Reader) write(ctx context.Context, w *render.Writer, t *task, rows *postgres.Rows) render.Result {
	f, typ := t.Field, t.Field.Def.Type
	if t.Operation != nil {
		w.Function = t.Operation.Call.Function
		defer func() { w.Function = "" }()
	}
	start := w.Mark()
	row := func(as *ast.Type) render.Result {
		switch {
		case t.Operation != nil && t.Operation.Call.Form == artifact.Token && rows.Values()[0] != nil:
			token, err := r.Sign(string(rows.Values()[0]))
			if err != nil {
				return w.Fail(f, r.explain(ctx, t, err))
			}
			return w.Computed(f, as, token)
		case t.Node:
			return w.StoredObject(t.set, string(rows.Values()[0]))
		case t.Select != nil && t.Select.Layout != nil:
			return w.Row(f.Sub, t.Select.Layout, rows.Values())
		}
		return w.Value(f, as, string(rows.Values()[0]))
	}
	if typ.Elem == nil || t.Select == nil && t.Operation.Call.Result != artifact.SetOfValues {
		if !rows.Next() {
			return w.Value(f, typ, "")
		}
		result := row(typ)
		if !rows.Next() {
			return result
		}
		w.Rewind(start)
		if t.Operation == nil {
			return w.Fail(f, request.Errorf(request.CodeInvalidData, "%s is %s, but several rows have this key; make the key unique", f.Name, typ))
		}
		return w.Fail(f, request.Errorf(request.CodeInvalidData, "%s is %s, but %s returned more than one row", f.Name, typ, w.Function))
	}
	list := w.List(typ)
	most := r.Schema.Policy.Limits.MaxRows
	for more, written := true, 0; more && rows.Next(); written++ {
		if t.statement.WholeList && written == most {
			w.Rewind(start)
			return w.TooManyRows(f, strconv.Itoa(most))
		}
		more = list.Add(row(typ.Elem))
	}
	return list.End()
}

// explain logs a database error and returns what the client is told.
func (r *Reader) explain(ctx context.Context, t *task, err error) *request.Error {
	class, message := postgres.Classify(err, r.Schema.Policy.SQLStates)
	var field slog.Attr // a log leaves it out while it is empty
	if t != nil {
		field = slog.String("field", t.Field.Name)
		if problem := t.statement.BadArgument(err); problem != "" {
			return request.Errorf(request.CodeBadInput, "%s", problem)
		}
	}
	if postgres.IsTooLarge(err) {
		class.Code, message = request.CodeLimitExceeded, "the result is larger than the database can build; select less"
	}
	if t != nil && t.Operation == nil && class == status.Validation && !postgres.IsRaised(err) {
		// No argument or claim was at fault. So it is the stored data, unless it may be a setting that the caller lacks.
		class, message = status.Internal, "internal error"
		switch {
		case r.Schema.Policy.Auth != nil && postgres.IsEmptyCast(err):
			err = fmt.Errorf("%w; if that is a setting which the caller lacks, read it as nullif(current_setting(name, true), '')", err)
		case postgres.IsBadCast(err):
			class.Code, message = request.CodeInvalidData, "a stored value is not of the type that it is filtered, sorted or added up as"
		}
	}
	r.Log.Log(ctx, postgres.Level(err, class), "query failed", field, "error", err)
	failure := request.Errorf(class.Code, "%s", message)
	failure.Cause = err
	return failure
}
