package runtime

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/events"
)

// EventQueue lists and retries the events of a database, as `fraiseql events` does. It needs no server.
type EventQueue struct {
	// Pool connects as a server's role, or as the owner of Schema.
	Pool *pgxpool.Pool
	// Schema is the PostgreSQL schema that holds the events: fraiseql_events, unless [cascade] capture_schema is set.
	Schema string
}

// EventFilter selects the events that match all of its fields that are set.
type EventFilter struct {
	IDs    []string
	Name   string   // as it is declared
	Key    string   // the entity, as in "Order:7"
	States []string // some of "waiting", "running", "retrying", "delivered" and "failed"
}

// QueuedEvent is an event with the record of its delivery.
type QueuedEvent struct {
	ID    string `json:"id"`
	Name  string `json:"name"`
	Key   string `json:"key"`
	Queue string `json:"queue"` // stands for the destination
	State string `json:"state"` // see [EventFilter]
	// Undeclared means that the database no longer records events with this name, since their declaration has been removed.
	Undeclared bool `json:"undeclared,omitempty"`
	// Attempts counts from when the event was recorded, or was last retried by [EventQueue.Retry].
	Attempts    int            `json:"attempts"`
	Timestamp   time.Time      `json:"timestamp"`
	NextAttempt *time.Time     `json:"next_attempt,omitempty"` // nil while it is running, finished, or behind an earlier event
	FinishedAt  *time.Time     `json:"finished_at,omitempty"`
	Failures    []EventFailure `json:"failures,omitempty"` // oldest first
	// Body is what a webhook receives. It is nil if this release cannot read the event.
	Body json.RawMessage `json:"body,omitempty"`
}

// EventFailure is a failed attempt to deliver an event.
type EventFailure struct {
	At    time.Time `json:"at"`
	Error string    `json:"error"`
}

// List returns the last limit events that match the filter, newest first. Like Retry, it fails if the filter has a name, or a
// key with a type, that is neither declared nor in the queue.
func (q EventQueue) List(ctx context.Context, filter EventFilter, limit int) ([]QueuedEvent, error) {
	if err := filter.check(); err != nil {
		return nil, err
	}
	rows, err := events.Queue(q).List(ctx, events.Filter(filter), limit)
	if err != nil {
		return nil, err
	}
	list := make([]QueuedEvent, len(rows))
	for i, row := range rows {
		e := QueuedEvent{ID: row.Stored.ID, Name: row.Stored.Type, Key: row.Stored.Key, Queue: row.Queue, State: row.State,
			Undeclared: row.Undeclared, Attempts: row.Attempts, Timestamp: row.CreatedAt, NextAttempt: row.NextAttempt, FinishedAt: row.FinishedAt}
		for _, failure := range row.Errors {
			e.Failures = append(e.Failures, EventFailure{failure.At, strings.TrimPrefix(failure.Error, "JobCancelError: ")})
		}
		payload, _, err := row.Stored.Payload()
		if err == nil {
			e.Body = row.Stored.Body(row.CreatedAt, payload)
		}
		list[i] = e
	}
	return list, nil
}

// Retry has the matching events delivered again at once, under the same ids, and returns how many there were. It leaves alone
// those that are waiting or running. If the filter names no state, it means "failed" and "retrying".
//
// The events of one entity that are retried together keep their order, but they follow any that have been delivered meanwhile.
func (q EventQueue) Retry(ctx context.Context, filter EventFilter) (int, error) {
	if err := filter.check(); err != nil {
		return 0, err
	}
	if len(filter.States) == 0 {
		filter.States = []string{"failed", "retrying"}
	}
	return events.Queue(q).Retry(ctx, events.Filter(filter))
}

func (f EventFilter) check() error {
	for _, state := range f.States {
		if !slices.Contains(events.States, state) {
			return fmt.Errorf("the state of an event is one of %s, not %q", strings.Join(events.States, ", "), state)
		}
	}
	return nil
}
