// Package request defines what the stages of the runtime pass to each other. It knows no transport.
//
// A transport decodes an [Operation]. Authentication finds the [Caller], and the two go down to the query or mutation as
// a [Request]. A [Result] comes back as the return value. It holds any [Error] of the GraphQL response, or the [Refusal]
// of a request that was not run.
package request

import (
	"net/netip"
	"time"

	"github.com/jackc/pgx/v5"
)

// Operation is one GraphQL operation as a client sent it. It has at least one of Query, DocumentID and Hash.
type Operation struct {
	Query          string
	DocumentID     string // names a trusted document
	Hash           string // names an automatic persisted query
	OperationName  string
	Variables      string  // a JSON object, or empty
	ReadAfter      string  // a position in the primary's write-ahead log that reads must have reached, or empty
	IdempotencyKey *string // nil if none was sent
	ReadOnly       bool    // the operation came by GET, so it must not be a mutation

	// The extensions that the client asked for.
	WantsCascade, WantsCost, WantsExplain bool
}

// DecodedSize estimates the memory that an operation's document and variables take once they have been parsed and bound.
func (op *Operation) DecodedSize() int { return 4 * (len(op.Query) + len(op.Variables)) }

// Call is one mutation that a request asks for.
type Call struct {
	Mutation string // its name in the schema
	Args     string // a JSON object, which may not be valid for the mutation; empty if the arguments are not known
}

// Request is an operation whose caller has been authenticated.
type Request struct {
	Operation
	Transport string // the transport's name in logs and metrics
	Caller    Caller
	Address   netip.Addr // the client's; set only when there is a rate limit or an audit log

	// Tx is the embedding program's transaction to run in, or nil.
	Tx pgx.Tx
	// Batch is set when the idempotency key was sent for a whole batch.
	Batch Batch
	// StepTTL is set for a step of an event's handler. It is how long the step's idempotency key lasts, whatever the policy says.
	StepTTL time.Duration
	// MayExplain reports whether the client is allowed to see SQL and query plans.
	MayExplain bool
	// Stream says whether the transport can deliver a subscription.
	Stream Stream
}

// Explain reports whether the response is to include each statement and its query plan.
func (r *Request) Explain() bool { return r.WantsExplain && r.MayExplain }

// Batch is an operation's place in the batch that it came in. It is zero for an operation that came alone.
type Batch struct {
	Digest     string // a hash of all the batch's operations
	Index, Len int
}

// Stream says how a transport would deliver a subscription.
type Stream int

const (
	// NoStream means that the transport sends one response only, so a subscription is rejected.
	NoStream Stream = iota
	// NewStream means that a subscription would keep this connection open, so it counts against max_connections.
	NewStream
	// OpenStream means that a subscription would share a connection that has been counted already.
	OpenStream
)

// Subscription is a source of GraphQL responses.
type Subscription interface {
	// Notify has ready called whenever Next may have something new to return. ready must not block, or call the subscription.
	Notify(ready func())
	// Next returns the next response, which must not be modified, or nil if none is waiting. The error [io.EOF] means that the
	// subscription is over. After any other, the client should connect again.
	Next() ([]byte, error)
	// Close ends the subscription. It must be called exactly once.
	Close()
}
