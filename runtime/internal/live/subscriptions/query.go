package subscriptions

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// mostFaults is how many reads in a row may fail for a passing cause, such as a restart, before subscribers are told. Most
// clients end a subscription at its first error.
const mostFaults = 30

// watch reads a query whenever what it depends on has changed, and publishes each result that differs from the last.
func (g *group) watch(ctx context.Context, ex *plan.Execution) {
	var last []byte
	for faults := 0; ctx.Err() == nil; {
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
				own, _ := query.Reads(i) // Subscription has none of the fields that have others
				reads = append(reads, own...)
			}
			query.Run(ctx, &w)
		})
		if ctx.Err() != nil {
			return
		}
		passing := slices.ContainsFunc(w.Errors, isPassing)
		faults++
		if !passing {
			faults = 0
		}
		if !passing || last == nil || faults > mostFaults {
			g.hub.Shape(ctx, w.Errors)
			if message := (&request.Result{Errors: w.Errors}).Finish(w.Buf, 0); !bytes.Equal(message, last) {
				last = bytes.Clone(message)
				g.publish(last, last, 1)
			}
		}
		g.wait(ctx, reads, since, w.Errors != nil) // a GRANT can mend an error, and is no change
	}
}

func isPassing(err *request.Error) bool {
	return err.Extensions.Code == status.Internal.Code && !errors.Is(err.Cause, postgres.ErrLeak) || err.Extensions.Code == status.Timeout.Code
}

// wait returns when a read may give something else: by the feed or, where that cannot tell, after a while.
func (g *group) wait(ctx context.Context, reads []sqlgen.Read, since feed.Tick, poll bool) {
	var due <-chan time.Time
	for f := g.hub.Feed; ; {
		var news <-chan struct{}
		if f != nil {
			news = f.Coming().Done
			if f.Changed(reads, since) {
				return
			}
		}
		if due == nil && (poll || f == nil || !f.Traces(reads)) {
			due = time.After(g.hub.pollInterval())
		}
		select {
		case <-news:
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
