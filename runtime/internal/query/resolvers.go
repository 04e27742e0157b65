package query

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file runs a query that selects fields which are written in Go.

// hasResolver reports whether the field's value depends on Go code, at any depth.
func (f field) hasResolver() bool { return f.Field.Resolver != nil || f.Field.ResolvesRows }

// sendWithResolvers is like send. It first runs the resolvers of root fields, so that the statements can share their snapshot.
// Afterwards it writes the data again from the rows that it has kept, until the other resolvers' values are in it.
func (q Query) sendWithResolvers(ctx context.Context, cancel context.CancelFunc, w *render.Writer) (tooLarge *request.Error) {
	q.resolved = q.reader.Resolvers.Begin(q.session, q.ex.Variables, nil)
	defer q.resolved.Release(ctx)
	for _, f := range q.ex.Root.Fields {
		if f.Resolver != nil {
			q.resolved.Query(ctx, f)
		}
	}

	start := w.Mark()
	w.Resolve = q.resolved.WriteField
	if tooLarge := q.send(ctx, cancel, w); tooLarge != nil {
		return tooLarge
	}
	return q.resolved.Complete(ctx, w, start, func() {
		w.Data(q.ex.Root, func(i int, _ *selection.Field) render.Result {
			f := &q.fields[i]
			if !f.pending() {
				return q.writeWithoutDatabase(w, f)
			}
			return q.reader.writeRows(ctx, w, f, &replay{rows: f.kept})
		})
	})
}

// keep returns rows. If the query has resolvers, each row is also copied to f as it is read.
func (q Query) keep(f *field, rows rowReader) rowReader {
	if q.resolved == nil {
		return rows
	}
	f.kept = nil
	return recorder{rows, f}
}

type recorder struct {
	rowReader
	field *field
}

func (r recorder) Next() bool {
	if !r.rowReader.Next() {
		return false
	}
	row := slices.Clone(r.ValuesAsJSON(r.field.statement.Bare))
	for i := range row {
		row[i] = bytes.Clone(row[i])
	}
	r.field.kept = append(r.field.kept, row)
	return true
}

// A replay reads the rows that a recorder has kept.
type replay struct {
	rows [][][]byte
	read int
}

func (r *replay) Next() bool {
	r.read++
	return r.read <= len(r.rows)
}

func (r *replay) Values() [][]byte { return r.rows[r.read-1] }

// ValuesAsJSON has nothing to convert, since the recorder has done that.
func (r *replay) ValuesAsJSON([]int) [][]byte { return r.Values() }

// ReadByKeys reads the rows that a resolver has returned, in one statement. It returns the positional object for each key, which
// is empty if the session can read no such row.
func (r *Reader) ReadByKeys(ctx context.Context, session *postgres.Session, set *selection.Set, keys []string, vars input.Object) ([]string, *request.Error) {
	f := &field{}
	f.Field = &selection.Field{Name: set.Type}
	viewsOnly := session.Tx != nil // its snapshot may be from before a projection was filled
	for attempt := 1; ; attempt++ {
		catalog, err := r.Watch.Current(ctx)
		if err != nil {
			return nil, r.clientError(ctx, f, err)
		}
		var projections sqlgen.Projections
		if !viewsOnly {
			projections = catalog.ProjectionsFor(session.Settings)
		}
		var bad *input.Error
		f.statement, bad = sqlgen.ByKeys(r.Schema, projections, set, keys, vars)
		if bad != nil {
			return nil, request.Errorf(request.CodeBadInput, "%v", bad)
		}

		var found string
		err = catalog.Refuse(f.statement.Reads...)
		if err == nil {
			found, err = r.readValue(ctx, session, f.statement)
		}
		if err == nil {
			return splitEntities(found, len(keys)), nil
		}
		viewsMayHelp := f.statement.MaySucceedOnViews(err)
		viewsOnly = viewsOnly || viewsMayHelp
		mayRetry := viewsMayHelp || postgres.IsStalePlan(err) || errors.Is(err, postgres.ErrReplica)
		if !mayRetry || attempt == maxAttempts {
			return nil, r.clientError(ctx, f, err)
		}
	}
}

// readValue runs a statement that returns one positional value.
func (r *Reader) readValue(ctx context.Context, session *postgres.Session, statement sqlgen.Statement) (value string, _ error) {
	conn, err := r.DB.Acquire(ctx, session, postgres.ReadOnly)
	if err != nil {
		return "", err
	}
	defer conn.Release(ctx)
	conn.Control(sqlgen.WithoutJIT)
	conn.Queue(statement.SQL, statement.Args, false)
	conn.Send(ctx)
	rows := conn.Next()
	if rows.Next() {
		value = string(rows.Values()[0])
	}
	return value, rows.Close()
}
