package artifact

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config/environ"
)

// Event is a message that is recorded in the transaction of a write, and is delivered after that has committed. It follows the
// success of some mutations or, if there are none, the changes to the entities of a type.
type Event struct {
	Name string `json:"name"`
	// Type is the type of the payload. For an event of mutations, the compiler takes it from their result.
	Type      string   `json:"type"`
	Mutations []string `json:"mutations,omitempty"`
	// Operations has some of EventOperations. It is set only for an event of entities.
	Operations []string `json:"operations,omitempty"`
	// Fields are those of which an update must change at least one. If it is nil, any field counts.
	Fields []string `json:"fields,omitempty"`
	// Select is the payload's selection on Type, in GraphQL.
	Select string `json:"select"`

	// Webhook is the URL as it was declared. If it is empty, a Go handler takes the event.
	Webhook environ.Template `json:"webhook,omitempty"`
	// Secrets sign the webhook. Each is a reference to a variable, so the artifact holds none of their values.
	Secrets []environ.Template `json:"secrets,omitempty"`
}

// EventOperations lists what can happen to an entity.
var EventOperations = []string{"CREATED", "UPDATED", "DELETED"}

// handlerQueue is the queue of the events that Go handlers take.
const handlerQueue = "handlers"

// Queue returns the name of the River queue of the event's destination. Events of one entity are ordered within a queue.
func (e *Event) Queue() string {
	if e.Webhook == "" {
		return handlerQueue
	}
	return fmt.Sprintf("webhook_%.8x", sha256.Sum256([]byte(e.Webhook)))
}

// EventSchema returns the PostgreSQL schema that holds the queue of events, given that of change capture. Its name needs no quotes.
func EventSchema(captureSchema string) string {
	return strings.TrimSuffix(captureSchema, "_capture") + "_events"
}

// EventSchema returns the PostgreSQL schema that holds the queue of a project with events.
func (s *Schema) EventSchema() string { return EventSchema(s.Policy.Cascade.CaptureSchema) }

// The kind of the River job that each event is stored as, and the version of that job's arguments.
const (
	EventJobKind    = "fraiseql_event"
	EventJobVersion = 1
)

// TraceSetting is the setting in which a transaction has the W3C trace context of its request: the value of traceparent, and
// then a space and that of tracestate.
const TraceSetting = "fraiseql.trace"

// A Shape says how to write a stored value as a query would. Each queued event has the shape of its payload, so it does not depend
// on the schema that is being served when it is delivered. Its JSON is a stored format.
type Shape struct {
	// Name is the value's key in the payload.
	Name string `json:"name,omitempty"`
	// Keys are those under which the stored object may have the value. If it is nil, the key is Name.
	Keys []string `json:"keys,omitempty"`
	// Type is nullable at every level. It is empty for __typename.
	Type   TypeRef           `json:"type,omitempty"`
	Fields []Shape           `json:"fields,omitempty"` // of an object
	Values map[string]string `json:"values,omitempty"` // of an enum, by label
	// Zoned means that the value is text with times in some time zone, which must be converted to UTC.
	Zoned bool `json:"zoned,omitempty"`
}
