package query

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query/introspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// maxAttempts limits how often a query's statements are sent. After that, every field that is left gets the last error.
const maxAttempts = 8

// Run runs the query and appends its data to w.
func (q Query) Run(ctx context.Context, w *render.Writer) request.Result {
	if q.tooLarge {
		return q.nullData(w, request.Errorf(request.CodeLimitExceeded, "the query needs more than %d bytes of SQL; select less", sqlgen.MaxWork))
	}
	r := q.reader
	ctx, cancel := context.WithTimeout(ctx, r.Schema.StatementTimeout())
	defer cancel()
	var tooLarge *request.Error
	if r.Resolvers != nil && slices.ContainsFunc(q.fields, field.hasResolver) {
		tooLarge = q.sendWithResolvers(ctx, cancel, w)
	} else {
		tooLarge = q.send(ctx, cancel, w)
	}
	if tooLarge != nil && errors.Is(tooLarge.Cause, capacity.ErrMemory) { // that is no fault of the query, and it passes
		return q.nullData(w, r.clientError(ctx, nil, q.session.Fail(tooLarge.Cause)))
	}
	if tooLarge != nil {
		return q.nullData(w, tooLarge)
	}
	return q.session.Result(w.Errors)
}

// send runs the statements and writes the data. If that is too large, it writes nothing and returns an error.
//
// In GraphQL one field's error does not affect its siblings, but in PostgreSQL a failed statement ends the transaction that
// it shares with the others. So the failed field is given its error, and the others are run again without it.
func (q Query) send(ctx context.Context, cancel context.CancelFunc, w *render.Writer) *request.Error {
	start := w.Mark()
	for attempt := 1; ; attempt++ {
		var culprit *field
		var err error
		tooLarge := w.Within(q.reader.Schema.Policy.Limits.MaxResponseBytes, func() { culprit, err = q.read(ctx, cancel, w) })
		if tooLarge != nil || err == nil {
			return tooLarge
		}
		w.Rewind(start)
		if attempt < maxAttempts && culprit != nil && culprit.statement.MaySucceedOnViews(err) {
			q.viewsOnly = true
			continue
		}
		q.handleError(ctx, culprit, err, attempt < maxAttempts)
	}
}

// nullData writes null in place of all the data, and returns a result with err.
func (q Query) nullData(w *render.Writer, err *request.Error) request.Result {
	w.Raw("null")
	w.Errors = append(w.Errors, err)
	return q.session.Result(w.Errors)
}

// read runs the pending statements and writes every root field. With an error it returns the field that caused it, if that
// is known. If the response gets too large it calls cancel, so that PostgreSQL does not go on to build the other rows.
func (q Query) read(ctx context.Context, cancel context.CancelFunc, w *render.Writer) (culprit *field, err error) {
	var conn *postgres.Conn
	if slices.ContainsFunc(q.fields, func(f field) bool { return f.pending() }) {
		catalog, err := q.reader.Watch.Current(ctx)
		if err != nil {
			return nil, q.session.Fail(err)
		}
		q.updateStatements(catalog)
		if culprit, err := q.checkCatalog(catalog); err != nil {
			return culprit, err
		}
		conn, err = q.reader.DB.Acquire(ctx, q.session, q.access(catalog))
		if err != nil {
			return nil, err
		}
		defer conn.Release(ctx)
		q.queueStatements(conn)
		if q.check != nil {
			conn.ChainAsPool()
			queueCheck(conn, q.check.proof)
		}
		conn.Send(ctx)
	}
	culprit, err = q.write(ctx, cancel, w, conn)
	if q.check != nil && err == nil && q.isLastPending(culprit) {
		q.check.verdict = readCheck(conn, q.check.proof)
	}
	return culprit, err
}

// write writes every root field, from the results of the pending statements on conn. Otherwise it is like read.
func (q Query) write(ctx context.Context, cancel context.CancelFunc, w *render.Writer, conn *postgres.Conn) (culprit *field, err error) {
	w.Data(q.ex.Root, func(i int, _ *selection.Field) render.Result {
		f := &q.fields[i]
		switch {
		case err != nil: // an earlier statement has failed
			return render.Failed
		case !f.pending():
			return q.writeWithoutDatabase(w, f)
		}
		rows := conn.Next()
		result := q.reader.writeRows(ctx, w, f, q.keep(f, rows))
		if w.IsOverLimit() {
			cancel()
		}
		culprit, err = f, rows.Close()
		return result
	})
	return culprit, err
}

// writeWithoutDatabase writes a root field that has no statement to run.
func (q Query) writeWithoutDatabase(w *render.Writer, f *field) render.Result {
	switch {
	case f.err != nil:
		return w.Fail(f.Field, f.err)
	case f.Field.Resolver != nil:
		return q.resolved.WriteRoot(w, f.Field)
	case f.representations != nil:
		return writeEntities(w, f, "")
	case q.reader.Schema.Queries[f.Field.Name].Service:
		return q.reader.writeService(w, f.Field)
	}
	return introspect.Write(w, q.reader.Schema.GraphQL, f.Field, q.ex.Variables)
}

// updateStatements writes again each pending statement that was written for another state of the catalog, so that it reads
// exactly the projections that are in use.
func (q Query) updateStatements(catalog *watch.State) {
	if q.viewsOnly || catalog.Projections == nil {
		catalog = nil
	}
	for i := range q.fields {
		f := &q.fields[i]
		switch {
		case !f.pending() || f.catalog == catalog:
		case catalog != nil && q.session.Tx == nil:
			f.err = q.writeStatement(f, catalog)
		case f.statement.Projected: // a snapshot that resolvers have taken may be older than the new state
			f.err = q.writeStatement(f, nil)
		}
	}
}

// checkCatalog returns the first pending field that reads something which would bypass row-level security, and its error.
func (q Query) checkCatalog(catalog *watch.State) (*field, error) {
	for i := range q.fields {
		f := &q.fields[i]
		if !f.pending() {
			continue
		}
		if err := catalog.Refuse(f.statement.Reads...); err != nil {
			return f, err
		}
	}
	return nil, nil
}

// access chooses the kind of transaction for the pending statements. A single read of stored fields needs none. Several
// statements need one to share a snapshot, and so do turning JIT off and checking a proof. A function needs one that is read-only and is rolled
// back, even if it is only called by a view or a policy.
func (q Query) access(catalog *watch.State) postgres.Access {
	statements := 0
	for i := range q.fields {
		f := &q.fields[i]
		if !f.pending() {
			continue
		}
		statements++
		t := q.reader.Schema.Queries[f.Field.Name].Source
		mayCallFunction := t == nil || !catalog.Plain(t.Source)
		if statements > 1 || q.check != nil || mayCallFunction || f.needsJITOff() {
			return postgres.ReadOnly
		}
	}
	return postgres.SingleRead
}

// needsJITOff reports whether the field's statement has nested subqueries; see sqlgen.WithoutJIT.
func (f *field) needsJITOff() bool { return f.statement.Nested || f.set != nil && f.set.Positional }

// queueStatements queues the pending statements on conn.
func (q Query) queueStatements(conn *postgres.Conn) {
	if slices.ContainsFunc(q.fields, func(f field) bool { return f.pending() && f.needsJITOff() }) {
		conn.Control(sqlgen.WithoutJIT)
	}
	for i := range q.fields {
		f := &q.fields[i]
		if f.pending() {
			conn.Queue(f.statement.SQL, f.statement.Args, f.callsFunction())
		}
	}
}

// handleError decides which fields get an error before the next attempt. If mayRetry is false, all pending fields do.
func (q Query) handleError(ctx context.Context, culprit *field, err error, mayRetry bool) {
	statementFailed := postgres.IsRefused(err) || errors.Is(err, postgres.ErrLeak) || errors.Is(err, postgres.ErrStale)
	onlyCulprit := mayRetry && culprit != nil && statementFailed && ctx.Err() == nil
	switch {
	case onlyCulprit && postgres.IsStalePlan(err):
		// The statement will be prepared again.
	case mayRetry && errors.Is(err, postgres.ErrReplica):
		// The next attempt goes to the primary.
	case onlyCulprit:
		culprit.err = q.reader.clientError(ctx, culprit, err)
	default:
		clientErr := q.reader.clientError(ctx, culprit, err)
		for i := range q.fields {
			if q.fields[i].pending() {
				q.fields[i].err = clientErr
			}
		}
	}
}

// clientError logs a database error, and returns the error that the client sees. f is nil if no single field caused it.
func (r *Reader) clientError(ctx context.Context, f *field, err error) *request.Error {
	var name slog.Attr // slog omits an empty Attr
	if f != nil {
		if problem := f.statement.BadArgument(err); problem != "" {
			return request.Errorf(request.CodeBadInput, "%s", problem)
		}
		name = slog.String("field", f.Field.Name)
	}

	class, message := postgres.Classify(err, r.Schema.Policy.SQLStates)
	if postgres.IsTooLarge(err) {
		class.Code, message = request.CodeLimitExceeded, "the result is larger than the database can build; select less"
	}
	if f != nil && !f.callsFunction() && class == status.Validation && !postgres.IsRaised(err) {
		// A value was bad, but it was neither an argument nor a claim. So it was stored data, or else the empty string from
		// a setting that the caller does not have.
		class, message = status.Internal, "internal error"
		switch {
		case r.Schema.Policy.Auth != nil && postgres.IsEmptyCast(err):
			err = fmt.Errorf("%w; if that is a setting which the caller lacks, read it as nullif(current_setting(name, true), '')", err)
		case postgres.IsBadCast(err):
			class.Code, message = request.CodeInvalidData, "a stored value cannot be cast to the type that a filter, a sort or an aggregate needs"
		}
	}
	r.Log.Log(ctx, postgres.Level(err, class), "query failed", name, postgres.Origin(err), "error", err)
	return &request.Error{Message: message, Extensions: request.Extensions{Code: class.Code}, Cause: err}
}
