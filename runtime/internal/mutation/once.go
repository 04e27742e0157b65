package mutation

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// The two refusals of a reused key give no advice to change it, since a request that has taken effect would do so again.
const (
	otherRequest = "the Idempotency-Key was used for another request, or with other claims; nothing was done now, and what was first sent with it may have taken effect"
	otherSender  = "the Idempotency-Key was used for this request with another role or other claims; nothing was done now, and that request may have taken effect"
)

// A key's row has an answer for each transaction of its request, counted from 1, and its sender at 0.
const (
	// claimSQL gives whether the request is the same, its sender, and the answer. A new key has no sender, and so no answer.
	claimSQL = `SELECT same::text, answer, CASE WHEN answer IS NOT NULL THEN (fraiseql_system.claim_key($1::bytea, $2::bytea, $3::int, $4::interval)).answer END
		FROM fraiseql_system.claim_key($1::bytea, $2::bytea, 0, $4::interval)`
	// format1SQL looks for a row of the first format. Where there is none it leaves one that has expired already.
	format1SQL = `SELECT same::text, answer FROM fraiseql_system.claim_key($1::bytea, $2::bytea, $3::int, '-1 day')`
	answerSQL  = `SELECT fraiseql_system.answer_key($1::bytea, $2::int, $3::text)`
)

// Once has a Unit take effect at most once for a key, by keeping its answer in the transaction that it commits.
type Once struct {
	// Render returns the answer to keep, which is never empty.
	Render func([]*Outcome) string

	// What became of it: an answer that is committed, from now or before; or why the whole request is refused.
	Answer  string
	Refusal *request.Error

	pipeline                   *Pipeline
	key, request, part, ttl    string
	format1Key, format1Request string // the hashes as the first format made them
	sender                     sender
	senderSeal, answerSeal     seal
	lacksSender                bool // the key is new, so commit stores the sender
}

// NewOnce is for one of a request's transactions, counted from 0. request is all that the answer depends on but the caller.
//
// signs says that the request has a login. What is stored for it then depends on the server's signing key too. Otherwise
// whoever has the table could guess a short idempotency key, and then read the token or try passwords against the hash.
func (p *Pipeline) NewOnce(req *request.Request, request []string, part int, signs bool) *Once {
	s := &req.Caller
	if b := req.Batch; b.Len > 0 {
		request, part = []string{b.Digest}, part*b.Len+b.Index
	}
	var answerSecret, requestSecret []byte
	if signs {
		answerSecret = p.Secret
	}
	if req.Batch.Len == 0 { // the operations of a batch must agree on one hash
		requestSecret = answerSecret
	}
	k, asSent, holder := key(ParseKey(*req.IdempotencyKey)), key(*req.IdempotencyKey), auth.Holder(s)
	claims, settings := auth.InFormat1(s)
	return &Once{
		pipeline:       p,
		key:            k.digest(holder),
		request:        k.digest("request", request, requestSecret),
		part:           strconv.Itoa(part + 1),
		ttl:            strconv.Itoa(p.schema.Policy.IdempotencyTTLMS) + " ms",
		format1Key:     asSent.digest(s.ID),
		format1Request: asSent.digest(request, s.Role, claims, settings),
		sender:         newSender(k, s),
		senderSeal:     k.seal("sender", holder, request),
		answerSeal:     k.seal("answer", holder, request, part, answerSecret),
	}
}

// claim waits for any other request with the key, and reports whether there is nothing left to do. o may be nil.
func (o *Once) claim(ctx context.Context, tx *transaction) (answered bool, _ error) {
	if o == nil {
		return false, nil
	}
	stored, err := o.find(ctx, tx)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && (pgErr.Code == "3F000" || pgErr.Code == "42883") {
		o.Refusal = request.Errorf(request.CodeNoIdempotency, "nothing was done, since the database has no table for idempotency keys; its operator must run `fraiseql migrate up`, or apply what `fraiseql sql` prints")
		return true, nil
	}
	if err != nil || stored == "" {
		return o.Refusal != nil, err
	}
	answer, ok := o.answerSeal.open(stored)
	if !ok { // the signing key has changed
		o.Refusal = Unreadable()
		return true, nil
	}
	// The first commit can be visible here though a synchronous standby never confirmed it. Claiming has written to the log
	// after that commit, so this one is confirmed only when the standby has both.
	if err := tx.commit(ctx); err != nil {
		return false, err
	}
	o.Answer = answer
	return true, nil
}

// Unreadable is the refusal of a repeat whose answer is stored, but cannot be used.
func Unreadable() *request.Error {
	return request.Errorf(status.OutcomeUnknown.Code, "the request was answered before, but that answer cannot be read")
}

// find locks the key's row, and returns the answer that is stored, if any. It sets Refusal if the row is another request's.
func (o *Once) find(ctx context.Context, tx *transaction) (stored string, _ error) {
	statements := []sqlgen.Statement{{SQL: claimSQL, Args: []any{o.key, o.request, o.part, o.ttl}}}
	format1 := sqlgen.Statement{SQL: format1SQL, Args: []any{o.format1Key, o.format1Request, o.part}}
	if o.format1Key != o.key { // the key is in quotes, or the token has no subject
		statements = append(statements, format1)
	}
	results, err := tx.query(ctx, statements...)
	if err != nil {
		return "", err
	}
	claimed, older := results[0][0], results[1:]
	same := claimed.text(0) == "true"
	o.lacksSender = same && claimed.text(1) == ""
	if !same && len(older) == 0 {
		older, err = tx.query(ctx, format1)
		if err != nil {
			return "", err
		}
		same = true // as far as the newer format can tell
	}

	switch {
	case !same || len(older) > 0 && older[0][0].text(0) != "true":
		o.Refusal = request.Errorf(request.CodeKeyReused, otherRequest)
		return "", nil
	case claimed.text(1) != "":
		if err := o.checkSender(ctx, tx, claimed.text(1)); err != nil || o.Refusal != nil {
			return "", err
		}
	}
	if claimed.text(2) == "" && len(older) > 0 {
		return older[0][0].text(1), nil
	}
	return claimed.text(2), nil
}

// checkSender sets Refusal unless the stored sender's answers stand for this caller.
func (o *Once) checkSender(ctx context.Context, tx *transaction, stored string) error {
	var first sender
	text, _ := o.senderSeal.open(stored)
	readable := json.Unmarshal([]byte(text), &first) == nil
	if !readable {
		o.Refusal = Unreadable()
		return nil
	}
	alike, err := o.pipeline.actAlike(ctx, tx, first, o.sender)
	if err == nil && !alike {
		o.Refusal = request.Errorf(request.CodeKeyReused, otherSender)
	}
	return err
}

// commit commits the transaction with its answer. o may be nil.
func (o *Once) commit(ctx context.Context, tx *transaction, outcomes []*Outcome) error {
	if o == nil {
		return tx.commit(ctx)
	}
	answer := o.Render(outcomes)
	statements := []sqlgen.Statement{{SQL: answerSQL, Args: []any{o.key, o.part, o.answerSeal.close(answer)}}}
	if o.lacksSender {
		text, _ := json.Marshal(o.sender) // only strings
		statements = append(statements, sqlgen.Statement{SQL: answerSQL, Args: []any{o.key, "0", o.senderSeal.close(string(text))}})
	}
	_, err := tx.query(ctx, statements...)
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
	tx := p.begin(u, postgres.ReadWrite)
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
