package mutate

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/gqlerr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
	"github.com/fraiseql-go/fraiseql/runtime/internal/token"
)

// Codes of a request that is refused for its idempotency key.
const (
	KeyReused       = "IDEMPOTENCY_KEY_REUSED"
	KeysUnavailable = "IDEMPOTENCY_UNAVAILABLE"
)

// Once has a Unit take effect at most once for a key, by keeping its answer in the transaction that it commits.
type Once struct {
	// Render returns the answer to keep, which is never empty.
	Render func([]*Outcome) string

	// What became of it: an answer that is committed, from now or before; or why the whole request is refused.
	Answer  string
	Refusal *gqlerr.Error

	key, request, part, ttl string
}

// NewOnce is for one of a request's transactions, counted from 0. request is all that the answer depends on.
//
// A key belongs to its caller's id. All else that is known of the caller, such as its tenant, counts as a part of the request,
// so where that differs the key is refused, and neither takes effect again nor shows another's answer.
func NewOnce(s *session.Session, request []string, part int, ttl time.Duration) *Once {
	digest := func(parts ...any) string {
		mac := hmac.New(sha256.New, []byte(s.IdempotencyKey)) // keyed, since a request can hold a password
		_ = json.NewEncoder(mac).Encode(parts)                // strings, and what was JSON
		return `\x` + hex.EncodeToString(mac.Sum(nil))
	}
	if b := s.Batch; b.Len > 0 {
		request, part = []string{b.Digest}, part*b.Len+b.Index
	}
	claims, settings := token.Lasting(&s.Identity)
	return &Once{key: digest(s.ID), request: digest(request, s.Role, claims, settings), part: strconv.Itoa(part + 1), ttl: strconv.FormatInt(ttl.Milliseconds(), 10) + " ms"}
}

// claim waits for any other request with the key, and reports whether there is nothing left to do. o may be nil.
func (o *Once) claim(ctx context.Context, tx *transaction) (answered bool, _ error) {
	if o == nil {
		return false, nil
	}
	results, err := tx.query(ctx, sqlgen.Statement{
		SQL: "SELECT same::text, answer FROM fraiseql_system.claim_key($1::bytea, $2::bytea, $3::int, $4::interval)", Args: []any{o.key, o.request, o.part, o.ttl}})
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && (pgErr.Code == "3F000" || pgErr.Code == "42883") {
		o.Refusal = gqlerr.New(KeysUnavailable, "nothing was done, since the database has no table for idempotency keys; its operator must run `fraiseql migrate up`, or apply what `fraiseql sql` prints")
		return true, nil
	}
	switch {
	case err != nil:
		return false, err
	case results[0][0].text(0) != "true":
		o.Refusal = gqlerr.New(KeyReused, "the Idempotency-Key was used for another request; send a new one")
		return true, nil
	}
	if o.Answer = results[0][0].text(1); o.Answer != "" {
		_ = tx.commit(ctx) // for the position that a replica must reach; the answer stands without it
	}
	return o.Answer != "", nil
}

// commit commits the transaction with its answer. o may be nil.
func (o *Once) commit(ctx context.Context, tx *transaction, outcomes []*Outcome) error {
	if o == nil {
		return tx.commit(ctx)
	}
	answer := o.Render(outcomes)
	_, err := tx.query(ctx, sqlgen.Statement{SQL: "SELECT fraiseql_system.answer_key($1::bytea, $2::int, $3::text)", Args: []any{o.key, o.part, answer}})
	if err == nil {
		err = tx.commit(ctx)
	}
	if err == nil {
		o.Answer = answer
	}
	return err
}

// remember keeps the answer of a unit that was rolled back, unless trying again is what its failure calls for. Otherwise a
// repeat that was held up on its way could take effect after the client had been told that it failed. Should one have
// done so already, its answer is the one that counts.
func (p *Pipeline) remember(ctx context.Context, u Unit, outcomes []*Outcome) []*Outcome {
	passing := func(o *Outcome) bool {
		return o.Class.HTTP >= 500 || o.Class == status.RateLimited || o.Class == status.Unauthorized
	}
	if u.Once == nil || u.Once.Answer != "" || u.Once.Refusal != nil || slices.ContainsFunc(outcomes, passing) {
		return outcomes
	}
	tx := p.begin(database.ReadWrite)
	defer tx.end(ctx)
	answered, err := u.Once.claim(ctx, tx)
	if err == nil && !answered {
		err = u.Once.commit(ctx, tx, outcomes)
	}
	if err != nil {
		return abort(len(outcomes), -1, p.explain(ctx, u.Calls[0].Operation, err))
	}
	return outcomes
}
