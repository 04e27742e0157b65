package audit

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// The limits on the parts of a record, in bytes.
const (
	maxWriteArguments   = 256 << 10
	maxAttemptArguments = 2 << 10
	maxClaims           = 2 << 10 // and as much for the settings
	maxText             = 256
)

// A record is one row of the log.
type record struct {
	ID uuid.UUID `json:"id"`
	At time.Time `json:"at,omitzero"` // if it is zero, the database's clock is used
	actor
	RequestID string          `json:"request_id,omitempty"`
	Transport string          `json:"transport,omitempty"`
	Mutation  string          `json:"mutation,omitempty"`
	Arguments json.RawMessage `json:"arguments,omitempty"`
	Truncated bool            `json:"truncated,omitempty"`
	Result
	Attempts int `json:"attempts,omitempty"` // if it is zero, the record stands for one
}

// An actor is who made an attempt.
type actor struct {
	Address  netip.Addr      `json:"address,omitzero"`
	Caller   string          `json:"caller,omitempty"`
	Role     string          `json:"role,omitempty"`
	Claims   json.RawMessage `json:"claims,omitempty"`
	Settings json.RawMessage `json:"settings,omitempty"`
}

// Result is how a mutation ended.
type Result struct {
	Outcome       string   `json:"outcome,omitempty"`
	Status        string   `json:"status,omitempty"`
	Code          string   `json:"code,omitempty"`
	Message       string   `json:"message,omitempty"`
	EntityType    string   `json:"entity_type,omitempty"`
	EntityID      string   `json:"entity_id,omitempty"`
	ChangedFields []string `json:"changed_fields,omitempty"`
}

// The values of Result.Outcome that [Failure] does not choose.
const (
	Success  = "success"
	Noop     = "noop"
	Replayed = "replayed"
	dropped  = "dropped"
)

// Failure returns the result for an error's code and message.
func Failure(code, message string) Result {
	result := Result{Outcome: "failed", Code: code, Message: message}
	switch code {
	case status.Forbidden.Code, status.Unauthorized.Code, request.CodeNotTrusted:
		result.Outcome = "forbidden"
	case status.Validation.Code, request.CodeBadInput, request.CodeValidationFailed, request.CodeBadRequest, request.CodeLimitExceeded, request.CodeKeyReused:
		result.Outcome = "invalid"
	}
	return result
}

// A Request makes the records of one operation. Its methods take the index of one of its calls.
type Request struct {
	log       *Log
	req       *request.Request
	requestID string
	calls     []request.Call
	ids       []uuid.UUID
	secrets   *secret.Values

	// These are worked out on first use, which a flood of attempts never gets to.
	actor      *actor
	isSearched bool
	hidesAny   bool
}

// Request starts the records of an operation.
func (l *Log) Request(ctx context.Context, req *request.Request, calls []request.Call) *Request {
	return &Request{log: l, req: req, requestID: observe.ID(ctx), calls: calls, ids: make([]uuid.UUID, len(calls)), secrets: secret.From(ctx)}
}

// Refused records the calls of an operation that was refused before any of them ran.
func (l *Log) Refused(ctx context.Context, req *request.Request, calls []request.Call, err *request.Error) {
	r := l.Request(ctx, req, calls)
	for i := range calls {
		r.Attempt(i, Failure(err.Extensions.Code, err.Message))
	}
	l.Settle(ctx)
}

const (
	withWriteSQL = "SELECT fraiseql_audit.record($1, true)"
	// The call has left its result in a setting; see sqlgen.KeepAuditResult.
	pipelinedSQL = `SELECT fraiseql_audit.record(pg_catalog.jsonb_build_array(($1::jsonb -> 0) || pg_catalog.jsonb_build_object(
		'outcome', CASE WHEN r -> 0 = 'true' THEN 'noop' ELSE 'success' END, 'status', r -> 1, 'entity_id', r -> 2, 'changed_fields', r -> 3)), true)
		FROM pg_catalog.jsonb_extract_path(pg_catalog.current_setting('fraiseql.audit')::jsonb, VARIADIC '{}') r`
)

// WithWrite inserts a record as conn commits. If it cannot be inserted, the commit fails.
func (r *Request) WithWrite(conn *postgres.Conn, i int, result Result) {
	conn.BeforeCommit(withWriteSQL, []any{conn.Escape("[" + r.record(i, result, maxWriteArguments).encode() + "]")})
}

// WithPipelinedWrite is WithWrite for a call that has yet to be sent. The database fills in the result, and cannot hide anything
// in it. So this must not be used if [Request.HidesAny].
func (r *Request) WithPipelinedWrite(conn *postgres.Conn, i int, entityType string) {
	conn.BeforeCommit(pipelinedSQL, []any{conn.Escape("[" + r.record(i, Result{EntityType: entityType}, maxWriteArguments).encode() + "]")})
}

// HidesAny reports whether any argument of the operation is hidden, or may be among those that are not known.
func (r *Request) HidesAny() bool {
	if r.isSearched {
		return r.hidesAny
	}
	r.isSearched = true
	var found *secret.Values // the context has none if the operation was refused before it was planned
	for _, call := range r.calls {
		found = found.Find(r.log.redactor.Types, r.log.declared[call.Mutation], call.Args)
		if !r.hidesAny {
			args := r.log.redactor.Redact(r.log.arguments[call.Mutation], call.Args, nil, maxWriteArguments)
			r.hidesAny = args.Hid || args.Truncated || call.Args == ""
		}
	}
	r.secrets = cmp.Or(r.secrets, found)
	r.hidesAny = r.hidesAny || r.secrets != nil
	return r.hidesAny
}

// record returns the record of a call. It refers to no memory of the request, once it has been encoded.
func (r *Request) record(i int, result Result, maxArguments int) *record {
	if r.ids[i] == uuid.Nil {
		r.ids[i] = newID()
	}
	// A message can quote a secret in forms that no search would find.
	if r.HidesAny() {
		result.Message = ""
	}
	hide := func(text string) string { return secret.Storable(r.secrets.Hide(text), maxText) }
	result.Status, result.Message, result.EntityID, result.Code = hide(result.Status), hide(result.Message), hide(result.EntityID), plain(result.Code)
	result.ChangedFields = slices.Clone(result.ChangedFields)
	for n, key := range result.ChangedFields {
		result.ChangedFields[n] = hide(key)
	}

	call := r.calls[i]
	rec := &record{ID: r.ids[i], actor: r.who(), RequestID: plain(r.requestID), Transport: r.req.Transport, Mutation: call.Mutation, Result: result}
	if call.Args != "" {
		args := r.log.redactor.Redact(r.log.arguments[call.Mutation], call.Args, r.secrets, maxArguments)
		rec.Arguments, rec.Truncated = args.JSON, args.Truncated
	}
	return rec
}

// who returns the operation's actor. Only tokens are hidden in it, or callers could erase their name by sending it as a secret.
func (r *Request) who() actor {
	if r.actor != nil {
		return *r.actor
	}
	c, policy := &r.req.Caller, r.log.policy
	var claims, settings input.Object
	for _, name := range policy.Claims {
		if claim := auth.Claim(c.Claims, name); claim.Exists() {
			claims.Add(name, input.JSON(claim.Raw))
		}
	}
	for _, name := range policy.Settings {
		if value, ok := c.Settings[name]; ok {
			settings.Add(name, value)
		}
	}
	// The strings are copied, because an actor can outlive its request.
	r.actor = &actor{Address: r.req.Address.WithZone(""), Caller: strings.Clone(plain(auth.Subject(c))), Role: strings.Clone(plain(c.Role)),
		Claims: storable(claims), Settings: storable(settings)}
	return *r.actor
}

func plain(text string) string { return secret.Storable(secret.HideTokens(text), maxText) }

func storable(members input.Object) json.RawMessage {
	if members == nil {
		return nil
	}
	return secret.Redactor{}.Redact(nil, input.Marshal(members), nil, maxClaims).JSON
}

// newID returns an id that sorts by time, so that records are added at the end of the table's key.
func newID() uuid.UUID { return uuid.Must(uuid.NewV7()) }

func (r *record) encode() string {
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false) // escaping could make the arguments six times as large as their limit
	if err := enc.Encode(r); err != nil {
		panic(err) // a Redactor writes only valid JSON
	}
	return out.String()
}
