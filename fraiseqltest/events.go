package fraiseqltest

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/api/gotype"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// eventTimeout is how long NextEvent waits.
var eventTimeout = 30 * time.Second

// Event is an event with its payload. It is decoded from the body that a webhook would receive.
type Event[P any] struct {
	runtime.QueuedEvent `json:"-"`

	Operation string `json:"operation"` // CREATED, UPDATED or DELETED; empty for an event of mutations
	Data      P      `json:"data"`
}

// NextEvent returns the oldest event with a name that it has not returned before, and waits up to 30 seconds if there is none yet.
// If a Go handler takes the event, NextEvent also waits until that has returned, and fails the test if it returns an error. P must
// fit the event's selection, as the payload of a handler must.
func NextEvent[P any](t testing.TB, s *Server, name string) Event[P] {
	t.Helper()
	i := slices.IndexFunc(s.project.schema.Events, func(e *artifact.Event) bool { return e.Name == name })
	if i < 0 {
		t.Fatalf("fraiseqltest: the project declares no event %q", name)
	}
	if err := gotype.CheckPayload(s.project.schema.Index(), s.project.schema.Events[i], reflect.TypeFor[P]()); err != nil {
		t.Fatalf("fraiseqltest: the event %s: %v", name, err)
	}
	handled := s.delivering && s.project.schema.Events[i].Webhook == ""

	problem := "was not recorded"
	for deadline := time.Now().Add(eventTimeout); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		queued, found := s.oldestUnseen(s.Events(t), name)
		switch {
		case !found:
		case handled && queued.State != "delivered" && len(queued.Failures) > 0:
			t.Fatalf("fraiseqltest: the handler of %s failed: %s", name, queued.Failures[0].Error)
		case handled && queued.State != "delivered":
			problem = "was recorded, but not handled"
		case s.markSeen(queued.ID):
			event := Event[P]{QueuedEvent: queued}
			decode(t, queued.Body, &event)
			return event
		}
	}
	t.Fatalf("fraiseqltest: the event %s %s within %s", name, problem, eventTimeout)
	return Event[P]{}
}

func (s *Server) oldestUnseen(events []runtime.QueuedEvent, name string) (_ runtime.QueuedEvent, found bool) {
	i := slices.IndexFunc(events, func(e runtime.QueuedEvent) bool {
		_, seen := s.seen.Load(e.ID)
		return e.Name == name && !seen
	})
	if i < 0 {
		return runtime.QueuedEvent{}, false
	}
	return events[i], true
}

// markSeen reports whether the event is new to NextEvent, which another goroutine may be calling too.
func (s *Server) markSeen(id string) bool {
	_, seen := s.seen.LoadOrStore(id, true)
	return !seen
}

// Events returns every event that has been recorded, oldest first. An event commits with its write, so a test can check that a
// write recorded none without waiting.
func (s *Server) Events(t testing.TB) []runtime.QueuedEvent {
	t.Helper()
	if len(s.project.schema.Events) == 0 {
		return nil
	}
	queue := runtime.EventQueue{Pool: s.Pool, Schema: s.project.schema.EventSchema()}
	events, err := queue.List(context.WithoutCancel(t.Context()), runtime.EventFilter{}, math.MaxInt32)
	check(t, err)
	slices.Reverse(events)
	return events
}
