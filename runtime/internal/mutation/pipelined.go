package mutation

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file is Options.PipelineCommits: a call, and its commit or rollback, in one round trip.

// PipelinesAny reports whether the commit of any mutation can be pipelined.
func (p *Pipeline) PipelinesAny() bool {
	return !p.db.Locating() && slices.ContainsFunc(p.schema.Declared.Mutations, p.suits)
}

func (p *Pipeline) suits(op *artifact.Operation) bool {
	return p.PipelineCommits && p.Before == nil && p.After == nil && op.Responds() && !op.AutoCascade && !op.CommitOnFailure
}

// pipelines reports whether nothing is known to be due between a unit's call and its commit.
func (p *Pipeline) pipelines(u Unit) bool {
	if len(u.Calls) != 1 || u.Once != nil {
		return false
	}
	call := &u.Calls[0]
	if call.Resolve != nil || call.Entity != nil || !p.suits(call.Operation) {
		return false
	}
	_, unjudged := p.unjudged.Load(call.Operation)
	return !unjudged && p.db.AllowsFinal(u.Session)
}

// pipelined is attempt for such a unit.
func (p *Pipeline) pipelined(ctx context.Context, u Unit) ([]*Outcome, int, error) {
	call := u.Calls[0]
	tx := p.begin(u, postgres.Final)
	defer tx.end(ctx)
	var rows []row
	err := tx.trip(ctx, []sqlgen.Statement{call.statement}, func(_ int, result *postgres.Rows) { rows = firstRows(result) })
	tx.end(ctx)
	if isUnjudged(err) {
		p.unjudged.Store(call.Operation, true)
		return p.unpipelined(ctx, u)
	}
	if len(rows) == 0 {
		return nil, 0, err
	}
	switch o, unfit := p.interpret(ctx, u.catalog, call.Operation, rows); {
	case unfit != nil || !o.Class.OK(): // and so it was vetoed, whatever became of the connection
		return []*Outcome{o}, 0, unfit
	case err == nil:
		p.completeLate(ctx, u, o)
		return []*Outcome{o}, -1, nil
	case isVeto(err): // a success that only the gateway can read
		return p.unpipelined(ctx, u)
	}
	return nil, 0, err
}

// isVeto reports whether err is the error by which a pipelined call rolls itself back; see [sqlgen.Verdict].
func isVeto(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Routine == "binary_decode" && strings.Contains(pgErr.Message, sqlgen.Veto)
}

// isUnjudged reports whether PostgreSQL refused to parse a pipelined call, because its function returns a set, an unnamed
// record or a column named ordinality. An error inside the function has no position in the call.
func isUnjudged(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	codes := []string{pgerrcode.FeatureNotSupported, pgerrcode.SyntaxError, pgerrcode.AmbiguousColumn}
	return ok && pgErr.Position > 0 && slices.Contains(codes, pgErr.Code)
}

// unpipelined is attempt for a unit that was prepared to be pipelined, and has had no effect.
func (p *Pipeline) unpipelined(ctx context.Context, u Unit) ([]*Outcome, int, error) {
	call := u.Calls[0]
	call.statement, _ = sqlgen.Call(p.schema, call.Operation, call.Args, "") // the arguments have passed once
	return p.attempt(ctx, Unit{Session: u.Session, Calls: []Call{call}, catalog: u.catalog})
}

// completeLate reads whatever a committed success turns out to lack, in a transaction of its own. If that fails the client
// is told of the success alone, and to doubt all that it holds.
func (p *Pipeline) completeLate(ctx context.Context, u Unit, o *Outcome) {
	call := u.Calls[0]
	read := func() error {
		tx := p.begin(u, postgres.ReadWrite) // for the primary
		defer tx.end(ctx)
		if err := p.complete(ctx, tx, &u.Calls[0], o); err != nil {
			return err
		}
		access.Restrict(p.schema, tx.session.Role, o.Cascade)
		return p.finish(ctx, tx, call, o)
	}
	err := read()
	for attempt := 1; attempt < maxAttempts && (postgres.IsStalePlan(err) || postgres.IsContended(err)); attempt++ {
		err = read()
	}
	if err == nil {
		return
	}
	p.log.WarnContext(ctx, "a mutation has committed, but its entities could not be read", "mutation", call.Operation.Name, "error", err)
	o.Entity, o.Unread = "", true
	if call.Operation.Cascade {
		o.Cascade = changes.Anything()
	}
}
