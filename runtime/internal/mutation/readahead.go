package mutation

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// Many functions return only the id of their entity. Reading the entity then need not take a round trip of its own: the call leaves
// the id in a setting, and the read follows it in the same batch.
//
// Only the result says whether the read is needed. So it is sent ahead if the mutation's last success needed it. If it fails, the
// transaction is run again without it, so that a wrong guess never changes an outcome.

// errReadAhead is wrapped by the error of a read that was sent with its call.
var errReadAhead = errors.New("reading ahead")

// A readAhead is the statement that reads a field's entity in the round trip of the call, and then its rows.
type readAhead struct {
	statement sqlgen.Statement
	rows      []row // nil until the statement has succeeded
}

// newNeededRead returns the value of Mutator.neededRead. It leaves out the mutations whose failures commit, since the read
// could roll those back.
func newNeededRead(s *schema.Schema) map[*artifact.Operation]*atomic.Bool {
	needed := map[*artifact.Operation]*atomic.Bool{}
	for _, decl := range s.Mutations {
		if decl.Responds() && !decl.CommitOnFailure {
			needed[decl] = new(atomic.Bool)
		}
	}
	return needed
}

// noteRead records whether a success had to read its entity by entity_id, and was able to.
func (m *Mutator) noteRead(decl *artifact.Operation, wasRead bool) {
	if needed := m.neededRead[decl]; needed != nil && needed.Load() != wasRead {
		needed.Store(wasRead)
	}
}

// planReadAhead returns the read to send with the call of the field at index i, or nil.
func (g *group) planReadAhead(i int) *readAhead {
	f := g.fields[i]
	needed := g.neededRead[f.Operation]
	switch {
	case needed == nil || !needed.Load():
		return nil
	case g.After != nil || g.captureEndingAt(i) != nil: // deferred constraints would run before these, though they may not need to
		return nil
	case g.pipelined && g.catalog.Chained(): // a read after the commit sees what the deferred triggers wrote
		return nil
	}
	statement, ok := g.sources[f.Operation.Returns.Named()].query.ByKeptID(g.projections)
	if !ok {
		return nil
	}
	return &readAhead{statement: statement}
}

// statements returns what follows the call, which is nothing if a is nil.
func (a *readAhead) statements(tx *transaction) []sqlgen.Statement {
	if a == nil {
		return nil
	}
	return []sqlgen.Statement{{SQL: tx.runDeferredSQL()}, a.statement}
}

// finishReadAhead takes the results of a batch that ended with [readAhead.statements], and the batch's error. It returns the
// error to act on, if the call's status is a success.
func (m *Mutator) finishReadAhead(f *field, results [][]row, err error) error {
	if f.ahead == nil {
		return err
	}
	deferred, read := results[len(results)-2], results[len(results)-1]
	f.ahead.rows = read
	if deferred == nil || read != nil || !postgres.IsRefused(err) || postgres.IsCanceled(err) {
		return err
	}
	m.noteRead(f.Operation, false)
	return fmt.Errorf("%w: %w: %w", errReadAhead, errReadingEntity, err)
}
