package query

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/share"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file runs the queries whose results are given to other callers too.

// A check is a proof that is to be checked after a read, and the outcome.
type check struct {
	proof   *share.Proof
	verdict share.Verdict
}

// Proof returns the proof of what the query can learn of its caller, or nil if there is none.
func (q Query) Proof() *share.Proof {
	var all []sqlgen.Read
	var injected []string
	for i := range q.fields {
		reads, complete := q.Reads(i)
		if !complete || q.fields[i].err != nil {
			return nil
		}
		all = append(all, reads...)
		if op := q.fields[i].Operation; op != nil {
			for _, arg := range op.Args {
				if arg.Inject != "" {
					injected = append(injected, strings.TrimPrefix(arg.Inject, "jwt:"))
				}
			}
		}
	}
	return q.reader.Proofs().For(&q.session.Caller, all, injected)
}

// Proofs returns the proofs from the last inspection of the catalog, which may be nil.
func (r *Reader) Proofs() *share.Proofs {
	if state := r.Watch.Last(); state != nil {
		return state.Proofs
	}
	return nil
}

// RunShared is [Query.Run], and checks the query's proof in the same round trip. A nil proof always holds.
func (q Query) RunShared(ctx context.Context, w *render.Writer, proof *share.Proof) (request.Result, share.Verdict) {
	if proof == nil {
		return q.Run(ctx, w), share.Holds
	}
	q.check = &check{proof: proof}
	res := q.Run(ctx, w)
	return res, q.check.verdict
}

// Check checks a proof in a round trip of its own, after a run that left it unchecked. It asks the primary, since the run may have
// used any replica.
func (q Query) Check(ctx context.Context, proof *share.Proof) share.Verdict {
	ctx, cancel := context.WithTimeout(ctx, q.reader.Schema.StatementTimeout())
	defer cancel()
	conn, err := q.reader.DB.Acquire(ctx, &postgres.Session{Caller: request.Caller{UsePoolRole: true, Share: q.session.Share}, OnPrimary: true}, postgres.SingleRead)
	if err != nil {
		return share.Unchecked
	}
	defer conn.Release(ctx)
	queueCheck(conn, proof)
	conn.Send(ctx)
	return readCheck(conn, proof)
}

// isLastPending reports whether f has the query's last statement. Writing can stop before that, and the next rows are then not a check's.
func (q Query) isLastPending(f *field) bool {
	for i := len(q.fields) - 1; i >= 0; i-- {
		if q.fields[i].pending() {
			return f == &q.fields[i]
		}
	}
	return false
}

func queueCheck(conn *postgres.Conn, proof *share.Proof) {
	statement := proof.Check()
	conn.Queue(statement.SQL, statement.Args, false)
}

func readCheck(conn *postgres.Conn, proof *share.Proof) share.Verdict {
	rows := conn.Next()
	if !rows.Next() {
		return share.Unchecked
	}
	return proof.Judge(rows.Values()[0])
}

// Shared is one query of a batch, with its proof or nil, and the writer for its data.
type Shared struct {
	Query  Query
	Proof  *share.Proof
	Writer *render.Writer
}

// RunBatch runs the queries of any callers in one round trip, each in a transaction of its own. They must have no resolvers, and must
// all read after the same position. It reports whether every one succeeded and every proof holds. If not, the writers hold nothing of
// use, and each query must be prepared again and run alone, which is how errors are reported.
func (r *Reader) RunBatch(ctx context.Context, batch []Shared) bool {
	ctx, cancel := context.WithTimeout(ctx, r.Schema.StatementTimeout())
	defer cancel()
	catalog, err := r.Watch.Current(ctx)
	if err != nil || catalog.ReadsShareSession() {
		return false
	}
	conn, err := r.DB.Acquire(ctx, batch[0].Query.session, postgres.ReadOnly)
	if err != nil {
		return false
	}
	defer conn.Release(ctx)

	var proofs []*share.Proof
	for i, each := range batch {
		q := each.Query
		q.updateStatements(catalog)
		_, err := q.checkCatalog(catalog)
		if err == nil && i > 0 {
			err = conn.Chain(ctx, q.session)
		}
		if err != nil || q.tooLarge {
			return false
		}
		q.queueStatements(conn)
		if each.Proof != nil && !slices.Contains(proofs, each.Proof) {
			proofs = append(proofs, each.Proof)
		}
	}
	if proofs != nil {
		conn.ChainAsPool()
	}
	for _, proof := range proofs {
		queueCheck(conn, proof)
	}
	conn.Send(ctx)

	for _, each := range batch {
		w := each.Writer
		tooLarge := w.Within(r.Schema.Policy.Limits.MaxResponseBytes, func() { _, err = each.Query.write(ctx, cancel, w, conn) })
		if tooLarge != nil || err != nil || len(w.Errors) > 0 {
			return false
		}
	}
	return !slices.ContainsFunc(proofs, func(proof *share.Proof) bool { return readCheck(conn, proof) != share.Holds })
}
