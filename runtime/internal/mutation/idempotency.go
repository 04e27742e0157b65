package mutation

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/jackc/pgerrcode"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// With an idempotency key, a group takes effect at most once, because it stores its response in the transaction that it
// commits. A repeat of the request waits for the key's row, and is then sent the stored response.
//
// The row has one "answer" for each part. Part 0 holds the sender (sender.go). The parts from 1 on hold the responses of
// the request's transactions (stored.go).

const (
	// claimSQL locks the key's row, or creates it. It returns whether the row is for the same request, the sender, and the
	// response. A new row has no sender, and therefore no response.
	claimSQL = `SELECT same::text, answer, CASE WHEN answer IS NOT NULL THEN (fraiseql_system.claim_key($1::bytea, $2::bytea, $3::int, $4::interval)).answer END
		FROM fraiseql_system.claim_key($1::bytea, $2::bytea, 0, $4::interval)`
	// claimFormat1SQL looks for a row in format 1. If there is none, it creates a row that has expired already.
	claimFormat1SQL = `SELECT same::text, answer FROM fraiseql_system.claim_key($1::bytea, $2::bytea, $3::int, '-1 day')`
	// reserveFormat1SQL takes the row that a server of format 1 would look for, so that in a rolling deploy that server does not run
	// the request again. Such a row has an empty request hash. The statement returns false if the row is a real one in format 1.
	reserveFormat1SQL = `SELECT same::text FROM fraiseql_system.claim_key($1::bytea, '', 0, $2::interval)`
	// storeSQL stores one part.
	storeSQL = `SELECT fraiseql_system.answer_key($1::bytea, $2::int, $3::text)`
	// storeWithSenderSQL stores one part, and the sender.
	storeWithSenderSQL = storeSQL + `, fraiseql_system.answer_key($1::bytea, 0, $4::text)`
)

// The columns of those statements.
const (
	sameColumn            = 0
	senderColumn          = 1
	responseColumn        = 2
	format1ResponseColumn = 1
)

// The messages for a reused key do not advise a new key, because a request that has taken effect would then do so again.
const (
	otherRequest = "the Idempotency-Key was used for another request, or with other claims; " +
		"this request had no effect, but the first one may have taken effect"
	otherSender = "the Idempotency-Key was used for the same request with another role or other claims; " +
		"this request had no effect, but the first one may have taken effect"
	noKeyTable = "the request had no effect, because the database has no table for idempotency keys; " +
		"the operator must run `fraiseql migrate up`, or apply what `fraiseql sql` prints"
)

// unreadable returns the error for a repeat whose stored response cannot be used.
func unreadable() *request.Error {
	return request.Errorf(status.OutcomeUnknown.Code, "a response is stored for this Idempotency-Key, but it cannot be read")
}

// idempotency is the state of one group under an idempotency key.
type idempotency struct {
	// The arguments of the SQL functions.
	keyHash, requestHash, part, ttl    string
	format1KeyHash, format1RequestHash string

	sender                   sender
	senderSeal, responseSeal seal
	isNew                    bool // the key's row has no sender yet

	// How the group ended. At most one of response and refusal is set.
	response string         // the response that is committed under the key
	replayed bool           // an earlier request committed that response
	refusal  *request.Error // why the whole request is rejected
}

// newIdempotency returns the state for the group that starts with the root field at index part. It returns nil if the
// request has no key, or the project accepts none. Every hash and seal made here is part of a stored format.
func (op *operation) newIdempotency(part int) *idempotency {
	req, ttl := op.req, max(int64(op.Schema.Policy.IdempotencyTTLMS), op.req.StepTTL.Milliseconds())
	if req.IdempotencyKey == nil || ttl == 0 {
		return nil
	}

	// What is stored for a login also depends on the server's signing key. Otherwise, whoever has a copy of the table could
	// guess a short idempotency key, and then read the token or try passwords against the hash.
	var responseSecret []byte
	if op.hasLogin() {
		responseSecret = op.Secret
	}
	requestSecret := responseSecret

	// content is everything that the response depends on, other than the caller.
	content := []string{req.Query, req.OperationName, sortKeys(input.Marshal(op.variables)), strconv.FormatBool(req.WantsCascade)}
	if batch := req.Batch; batch.Len > 0 {
		content = []string{batch.Digest}
		part = part*batch.Len + batch.Index
		requestSecret = nil // all operations of a batch must compute the same hash, whether or not they are logins
	}

	caller := &req.Caller
	k, keyAsSent := key(ParseKey(*req.IdempotencyKey)), key(*req.IdempotencyKey)
	holder := auth.Holder(caller)
	claims, settings := auth.InFormat1(caller)
	return &idempotency{
		keyHash:            k.digest(holder),
		requestHash:        k.digest("request", content, requestSecret),
		part:               strconv.Itoa(part + 1),
		ttl:                strconv.FormatInt((ttl+999)/1000, 10) + " s", // PostgreSQL 14 cannot parse 25 days in milliseconds
		format1KeyHash:     keyAsSent.digest(caller.ID),
		format1RequestHash: keyAsSent.digest(content, caller.Role, claims, settings),
		sender:             newSender(k, caller),
		senderSeal:         k.seal("sender", holder, content),
		responseSeal:       k.seal("answer", holder, content, part, responseSecret),
	}
}

// hasLogin reports whether any root field returns a token.
func (op *operation) hasLogin() bool {
	return slices.ContainsFunc(op.fields, func(f field) bool { return f.Operation != nil && f.Operation.Call.Form == artifact.Token })
}

// BatchDigest returns the value for request.Batch.Digest, which tells a repeat of a batch from any other request. It goes
// into a stored hash.
func BatchDigest(batch []request.Operation) string {
	hash := sha256.New()
	for _, op := range batch {
		content := []any{op.Query, op.DocumentID, op.Hash, op.OperationName, sortKeys(op.Variables), op.WantsCascade}
		_ = json.NewEncoder(hash).Encode(content) // neither these values nor a hash can fail
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// sortKeys returns a JSON value with the members of each object sorted, so that the order in which a client writes them
// does not matter.
func sortKeys(text string) string {
	var value any
	_ = decodeJSON(text, &value) // a request with invalid JSON is refused before it runs
	sorted, _ := json.Marshal(value)
	return string(sorted)
}

// claimKey locks the row of the group's key, which waits for any other request with that key. It reports whether the group
// is done, because a response is stored or the request is refused. Without a key it does nothing.
func (g *group) claimKey(ctx context.Context, tx *transaction) (done bool, _ error) {
	if g.key == nil {
		return false, nil
	}
	sealed, err := g.findResponse(ctx, tx)
	if postgres.HasCode(err, pgerrcode.InvalidSchemaName, pgerrcode.UndefinedFunction) {
		g.key.refusal = request.Errorf(request.CodeNoIdempotency, noKeyTable)
		return true, nil
	}
	if err != nil || sealed == "" {
		return g.key.refusal != nil, err
	}
	response, ok := g.key.responseSeal.open(sealed)
	if !ok { // the signing key has changed
		g.key.refusal = unreadable()
		return true, nil
	}
	// The first request's commit can be visible here although a synchronous standby never confirmed it. Claiming the key has
	// written to the log after that commit, so this commit is confirmed only when the standby has both.
	if err := tx.commit(ctx); err != nil {
		return false, err
	}
	g.key.response, g.key.replayed = response, true
	return true, nil
}

// findResponse locks the key's row and returns the sealed response in it, or "". It sets the key's refusal if the row
// belongs to another request or another sender.
func (g *group) findResponse(ctx context.Context, tx *transaction) (sealed string, _ error) {
	k := g.key
	statements := []sqlgen.Statement{{SQL: claimSQL, Args: []any{k.keyHash, k.requestHash, k.part, k.ttl}}}
	claimFormat1 := sqlgen.Statement{SQL: claimFormat1SQL, Args: []any{k.format1KeyHash, k.format1RequestHash, k.part}}
	// Format 1 uses a different row if the key is in quotes, or the token has no subject.
	separateRows := k.format1KeyHash != k.keyHash
	if separateRows {
		statements = append(statements, claimFormat1, sqlgen.Statement{SQL: reserveFormat1SQL, Args: []any{k.format1KeyHash, k.ttl}})
	}
	results, err := tx.query(ctx, statements...)
	if err != nil {
		return "", err
	}
	claimed := results[0][0]
	same := claimed.text(sameColumn) == "true"
	k.isNew = same && claimed.text(senderColumn) == ""

	var format1 row
	switch {
	case separateRows:
		format1 = results[1][0]
		isReserved := results[2][0].text(sameColumn) == "true"
		same = same && (isReserved || format1.text(sameColumn) == "true")
	case !same: // the row may be in format 1, which hashes the request differently
		results, err = tx.query(ctx, claimFormat1)
		if err != nil {
			return "", err
		}
		format1 = results[0][0]
		same = format1.text(sameColumn) == "true"
	}
	if !same {
		k.refusal = request.Errorf(request.CodeKeyReused, otherRequest)
		return "", nil
	}

	if sender := claimed.text(senderColumn); sender != "" {
		k.refusal, err = g.checkSender(ctx, tx, sender)
		if k.refusal != nil || err != nil {
			return "", err
		}
	}
	if claimed.text(responseColumn) == "" && format1 != nil {
		return format1.text(format1ResponseColumn), nil
	}
	return claimed.text(responseColumn), nil
}

// commit commits the group's transaction. With an idempotency key, it stores the group's response in the same round trip.
func (g *group) commit(ctx context.Context, tx *transaction) error {
	k := g.key
	if k == nil {
		return tx.commit(ctx)
	}
	response := g.encodeResponse(ctx)
	if err := tx.keep(len(response)); err != nil {
		return err
	}
	sql, args := storeSQL, []any{k.keyHash, k.part, k.responseSeal.close(response)}
	if k.isNew {
		sender, _ := json.Marshal(k.sender) // strings cannot fail
		sql, args = storeWithSenderSQL, append(args, k.senderSeal.close(string(sender)))
	}
	tx.conn.WithCommit(sql, args)
	if err := tx.commit(ctx); err != nil {
		return err
	}
	k.response = response
	return nil
}

// storeFailure stores the response of a group that was rolled back, in a new transaction. Otherwise a repeat that was
// delayed on its way could take effect after the client had been told of the failure. If such a repeat has taken effect
// already, its response is the one that counts. A failure that calls for a retry is not stored.
func (g *group) storeFailure(ctx context.Context) {
	callsForRetry := func(f *field) bool {
		class := f.outcome.class
		// An event's step cannot take a new key once a missing grant has been given.
		return class.HTTP >= 500 || class == status.RateLimited || class == status.Unauthorized || class == status.Forbidden && g.req.StepTTL > 0
	}
	if g.key == nil || slices.ContainsFunc(g.fields, callsForRetry) {
		return
	}
	tx := g.begin(postgres.ReadWrite)
	defer tx.end(ctx)
	done, err := g.claimKey(ctx, tx)
	if err == nil && !done {
		err = g.commit(ctx, tx)
	}
	if err != nil {
		g.fail(ctx, nil, err)
	}
}
