package mutation

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file implements PipelineCommits, which sends a call and its COMMIT in one round trip. The statement of the call
// checks the status itself. On a failure it sends its row and then raises an error, so that nothing commits.

// PipelinesAny reports whether the commit of any mutation can be pipelined.
func (m *Mutator) PipelinesAny() bool {
	return !m.DB.ReportsPositions() && slices.ContainsFunc(m.Schema.Declared.Mutations, m.suitsPipelining)
}

// suitsPipelining reports whether a mutation's status alone decides between commit and rollback, with no hook or capture
// to run in between.
func (m *Mutator) suitsPipelining(decl *artifact.Operation) bool {
	hasHooks := m.Before != nil || m.After != nil
	return m.PipelineCommits && !hasHooks && decl.Responds() && !decl.AutoCascade && !decl.CommitOnFailure
}

// canPipeline reports whether the group's call and COMMIT can share a round trip.
func (g *group) canPipeline() bool {
	f := g.fields[0]
	if len(g.fields) > 1 || g.key != nil || f.hasResolver || !g.suitsPipelining(f.Operation) || f.computedSelections() != nil {
		return false
	}
	if f.Field.ResolvesRows { // those resolvers run before COMMIT
		return false
	}
	if g.audit != nil && g.audit.HidesAny() { // the result may repeat a secret, which must be taken out before it is recorded
		return false
	}
	_, unpipelined := g.unpipelined.Load(f.Operation)
	return !unpipelined && g.DB.AllowsAutoCommit(g.session)
}

// transactPipelined is transact for a group whose commit is pipelined.
func (g *group) transactPipelined(ctx context.Context) (culprit *field, _ error) {
	f := g.fields[0]
	tx := g.begin(postgres.AutoCommit)
	defer tx.end(ctx)
	tx.lastCall = true
	if err := g.recordPipelinedEvents(ctx, tx, f); err != nil {
		return f, err
	}
	if err := g.auditPipelinedWrite(ctx, tx, f); err != nil {
		return f, err
	}
	results, err := tx.query(ctx, append([]sqlgen.Statement{f.statement}, f.ahead.statements(tx)...)...)
	tx.end(ctx) // what follows may need another connection
	if isUnsupportedCall(err) {
		g.unpipelined.Store(f.Operation, true)
		return g.stopPipelining(ctx)
	}
	if len(results[0]) == 0 {
		return f, err
	}

	o, badResult := g.readOutcome(ctx, f.Operation, results[0])
	switch {
	case badResult != nil:
		return f, badResult
	case !o.class.OK(): // the error that rolls back has followed this row, whatever has happened to the connection since
		return f, failedError{o}
	case isSelfRollback(err): // the status is a success, spelled in a way that the statement does not recognize
		return g.stopPipelining(ctx)
	}
	if err := g.finishReadAhead(f, results, err); err != nil {
		return f, err
	}
	f.outcome = o
	g.completeAfterCommit(ctx, f)
	return nil, nil
}

// stopPipelining runs the group in an ordinary transaction, after a pipelined call that had no effect.
func (g *group) stopPipelining(ctx context.Context) (culprit *field, _ error) {
	g.pipelined = false
	if culprit, err := g.prepare(); err != nil {
		return culprit, err
	}
	return g.transact(ctx)
}

// completeAfterCommit reads whatever a committed success turns out to lack, in a new transaction. If that fails, the client
// still learns of the success, and is told that anything may have changed.
func (g *group) completeAfterCommit(ctx context.Context, f *field) {
	read := func() error {
		tx := g.begin(postgres.ReadWrite) // so that it runs on the primary
		defer tx.end(ctx)
		if err := g.completeEntities(ctx, tx, f); err != nil {
			return err
		}
		return g.beforeCommit(ctx, tx, f)
	}
	err := read()
	for attempt := 1; attempt < maxAttempts && isTransient(err); attempt++ {
		g.prepareRetry(err)
		err = read()
	}
	if err == nil {
		return
	}
	g.Log.WarnContext(ctx, "a mutation has committed, but its entities could not be read", "mutation", f.Operation.Name, "error", err)
	f.outcome.entity, f.outcome.entityUnread = "", true
	if f.Operation.Cascade {
		f.outcome.cascade = changes.Anything()
	}
}

// isSelfRollback reports whether err is the error by which a pipelined call rolls itself back; see [sqlgen.CommitCondition].
func isSelfRollback(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Routine == "binary_decode" && strings.Contains(pgErr.Message, sqlgen.RollbackMessage)
}

// isUnsupportedCall reports whether PostgreSQL refused to parse a pipelined call, because its function returns a set, an
// unnamed record or a column named ordinality. An error inside the function has no position in the call.
func isUnsupportedCall(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	codes := []string{pgerrcode.FeatureNotSupported, pgerrcode.SyntaxError, pgerrcode.AmbiguousColumn}
	return ok && pgErr.Position > 0 && slices.Contains(codes, pgErr.Code)
}
