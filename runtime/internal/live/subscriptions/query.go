package subscriptions

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// maxTransientFailures is how many reads in a row may fail for a transient reason, such as a restart of the database,
// before the error is sent to subscribers. Most clients end a subscription at its first error.
const maxTransientFailures = 30

// serveQuery runs a query whenever something that it depends on has changed, and publishes each result that differs
// from the last.
func (g *group) serveQuery(ctx context.Context, ex *plan.Execution) {
	ctx = secret.With(ctx, access.Secrets(g.hub.Reader.Schema, ex.Steps, g.caller.Claims))
	var last []byte
	failures := 0
	for ctx.Err() == nil {
		var since feed.Tick
		var position string
		if g.hub.Feed != nil {
			since, position = g.hub.Feed.Now()
		}
		var w render.Writer
		var reads []sqlgen.Read
		w.Raw(request.DataPrefix)
		g.read(ctx, position, func(req *request.Request) {
			query := g.hub.Reader.Prepare(req, ex)
			for i := range ex.Steps {
				stepReads, _ := query.Reads(i) // the reads of a field of Subscription are always known
				reads = append(reads, stepReads...)
			}
			query.Run(ctx, &w)
		})
		if ctx.Err() != nil {
			return
		}
		transient := slices.ContainsFunc(w.Errors, isTransient)
		failures++
		if !transient {
			failures = 0
		}
		if !transient || last == nil || failures > maxTransientFailures {
			g.hub.FormatErrors(ctx, w.Errors)
			result := request.Result{Errors: w.Errors}
			message := result.Finish(w.Buf, 0)
			if !bytes.Equal(message, last) {
				last = bytes.Clone(message)
				g.publish(last, last, 1)
			}
		}
		// Poll after an error, because what fixes it, such as a GRANT, may not be a change to the data.
		g.wait(ctx, reads, since, w.Errors != nil)
	}
}

// isTransient reports whether an error is likely to go away by itself.
func isTransient(err *request.Error) bool {
	return err.Extensions.Code == status.Internal.Code && !errors.Is(err.Cause, postgres.ErrLeak) || err.Extensions.Code == status.Timeout.Code
}

// wait returns when the feed reports a change to the reads. If poll is set, or the feed cannot trace the reads, it also
// returns after the poll interval.
func (g *group) wait(ctx context.Context, reads []sqlgen.Read, since feed.Tick, poll bool) {
	var due <-chan time.Time
	f := g.hub.Feed
	for {
		var nextBatch <-chan struct{}
		if f != nil {
			nextBatch = f.NextBatch().Done
			if f.Changed(reads, since) {
				return
			}
		}
		if due == nil && (poll || f == nil || !f.Traces(reads)) {
			due = time.After(g.hub.pollInterval())
		}
		select {
		case <-nextBatch:
		case <-due:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (h *Hub) pollInterval() time.Duration {
	return time.Duration(h.Reader.Schema.Policy.Subscriptions.PollMS) * time.Millisecond
}
