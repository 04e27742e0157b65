package events

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/riverqueue/river"
	"github.com/tidwall/gjson"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
)

// maxBackoff is the longest pause between two attempts, whatever a receiver asks for.
const maxBackoff = 6 * time.Hour

// A Message is one attempt to deliver an event.
type Message struct {
	*Stored
	Timestamp time.Time
	Attempt   int
	Payload   json.RawMessage
}

// A Destination delivers a message, or says why it could not. The text of the error is logged and stored.
type Destination func(context.Context, *Message) error

// PermanentError is a failure that further attempts would not change.
type PermanentError struct{ Err error }

func (e PermanentError) Error() string { return e.Err.Error() }
func (e PermanentError) Unwrap() error { return e.Err }

// A busyError is a failure after which the destination has asked to be left alone for a time.
type busyError struct {
	error
	retryAfter time.Duration
}

// errNotMine means that the event is for servers with a newer artifact.
var errNotMine = errors.New("this server does not declare the event")

// arguments are those of a job, with what Work has to tell NextRetry.
type arguments struct {
	Stored
	retryAfter time.Duration
}

// A worker is River's worker for all events.
type worker struct {
	river.WorkerDefaults[arguments]
	*Deliverer
	started sync.Map // when each job that is being delivered was started, by its id
}

// Work delivers an event if it is its turn.
func (w *worker) Work(ctx context.Context, job *river.Job[arguments]) error {
	switch w.order.await(ctx, job.JobRow) {
	case park:
		return river.JobSnooze(parkFor)
	case unknown:
		return river.JobSnooze(time.Second)
	}
	w.started.Store(job.ID, time.Now())
	defer w.started.Delete(job.ID)

	ctx, span := w.startSpan(ctx, job)
	defer span.End()
	err := w.attempt(ctx, job)
	switch {
	case err == nil:
		w.Metrics.Delivered(job.Args.Type, time.Since(job.CreatedAt))
		w.order.complete(ctx, job.JobRow)
		return nil
	case errors.Is(err, errNotMine):
		return river.JobSnooze(time.Second)
	case errors.Is(ctx.Err(), context.Canceled): // the server is stopping, which is no fault of the destination
		return river.JobSnooze(0)
	}
	span.SetStatus(codes.Error, "")
	return w.fail(ctx, job, err)
}

// startSpan continues the trace of the request that caused an event. The event's id takes the place of the request's in the log.
func (w *worker) startSpan(ctx context.Context, job *river.Job[arguments]) (context.Context, trace.Span) {
	parent := propagation.MapCarrier{}
	for _, field := range (propagation.TraceContext{}).Fields() {
		parent[field] = gjson.GetBytes(job.Metadata, field).Str
	}
	ctx = propagation.TraceContext{}.Extract(observe.WithID(ctx, job.Args.ID), parent)
	return w.Tracer.Start(ctx, "deliver "+job.Args.Type, trace.WithSpanKind(trace.SpanKindConsumer),
		trace.WithAttributes(attribute.String("messaging.message.id", job.Args.ID), attribute.Int("fraiseql.attempt", job.Attempt)))
}

// attempt hands an event to its destination. It waits for that to return even after the timeout, so that the next attempt cannot
// overtake this one.
func (w *worker) attempt(ctx context.Context, job *river.Job[arguments]) (err error) {
	ctx, cancel := context.WithTimeout(ctx, w.Config.Timeout)
	defer cancel()
	event := &job.Args.Stored
	deliver := w.destinations[route{job.Queue, event.Type}]
	if deliver == nil {
		return w.undeclared(ctx, event.Type)
	}
	payload, invalid, err := event.Payload()
	switch {
	case err != nil && event.Version > artifact.EventJobVersion:
		return err
	case err != nil:
		return PermanentError{err}
	case invalid != nil:
		w.Log.WarnContext(ctx, "a value in an event does not fit its type, and is null", "event", event.Type, "path", invalid[0].Path, "error", invalid[0].Message)
	}

	defer func() {
		if value := recover(); value != nil {
			w.Log.ErrorContext(ctx, "an event's handler panicked", "event", event.Type, "error", value, "stack", string(debug.Stack()))
			err = fmt.Errorf("panic: %v", value)
		}
	}()
	return deliver(ctx, &Message{Stored: event, Timestamp: job.CreatedAt, Attempt: job.Attempt, Payload: payload})
}

// undeclared returns the error for an event that this server has no destination for. If the database still records such events,
// the artifact is being replaced and another server will take it. Otherwise none will, and it must not hold up its line.
func (w *worker) undeclared(ctx context.Context, name string) error {
	recorded, err := w.queue.records(ctx, name)
	switch {
	case err != nil:
		return err
	case recorded:
		w.quietLog.Warn("leaving an event to other servers, since this one's artifact does not declare it with that destination", "event", name)
		return errNotMine
	}
	return PermanentError{fmt.Errorf("the event %s is no longer declared", name)}
}

// fail reports a failed attempt, and returns the error that tells River what to do next.
func (w *worker) fail(ctx context.Context, job *river.Job[arguments], err error) error {
	if busy, ok := errors.AsType[busyError](err); ok {
		job.Args.retryAfter = busy.retryAfter
	}
	_, final := errors.AsType[PermanentError](err)
	final = final || job.Attempt >= w.MaxAttempts
	w.Metrics.Failed(job.Args.Type, final)

	// River gets only the text, so that it does not act on an error of its own that a handler has wrapped. jsonb has no NUL.
	stored := errors.New(strings.ReplaceAll(fmt.Sprintf("%.1000s", err.Error()), "\x00", ""))
	attrs := []any{"event", job.Args.Type, "id", job.Args.ID, "attempt", job.Attempt, "error", err.Error()}
	if final {
		w.Log.ErrorContext(ctx, "an event has failed for good; `fraiseql events retry` sends it again", attrs...)
		return river.JobCancel(stored)
	}
	w.Log.WarnContext(ctx, "an event was not delivered, and will be tried again", attrs...)
	return stored
}

// NextRetry returns the time of the attempt after a failed one.
func (w *worker) NextRetry(job *river.Job[arguments]) time.Time {
	return time.Now().Add(backoff(job.Attempt, job.Args.retryAfter))
}

// backoff returns the pause after a failed attempt. It starts at a second and doubles, with up to a tenth more at random, so that
// events which failed together do not return together.
func backoff(attempt int, atLeast time.Duration) time.Duration {
	pause := min(max(time.Second<<min(max(attempt-1, 0), 20), atLeast), maxBackoff)
	return pause + rand.N(pause/10)
}

// keepAlive renews the start of each attempt that is taking long, until ctx ends. River would otherwise rescue the job of a
// handler that ignores its timeout, and the next events of its entity would overtake it.
func (w *worker) keepAlive(ctx context.Context) {
	const interval = rescueMargin / 5
	for sleep(ctx, interval) {
		var slow []int64
		for job, started := range w.started.Range {
			if time.Since(started.(time.Time)) > min(interval, w.Config.Timeout) {
				slow = append(slow, job.(int64))
			}
		}
		w.order.change(`UPDATE river_job SET attempted_at = now() WHERE id = ANY (ARRAY(
			SELECT id FROM river_job WHERE id = ANY ($1::bigint[]) AND state = 'running' FOR UPDATE SKIP LOCKED))`, slow)
	}
}
