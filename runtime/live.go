package runtime

import (
	"context"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/cache"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/subscriptions"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
)

// startLive starts all that outlasts a request.
func (h *Handler) startLive() {
	ctx, stopPolling := context.WithCancel(context.Background())
	var polling sync.WaitGroup
	h.close = sync.OnceFunc(func() {
		stopPolling()
		polling.Wait()
		if h.seats != nil {
			defer h.seats.Close()()
		}
		if h.hub != nil {
			h.hub.Close()
		}
		if h.feed != nil {
			h.feed.Close()
		}
		if h.cache != nil {
			h.cache.Close()
		}
	})

	policy := &h.schema.Policy
	if policy.Subscriptions == nil && policy.Cache == nil {
		return
	}
	count := h.observer.Live()
	if policy.Feed {
		h.feed = feed.Start(h.pool, policy.Cascade.CaptureSchema, h.log, func(up bool) { count.FeedUp.Set(map[bool]float64{true: 1}[up]) })
		polling.Go(func() { h.watch.Poll(ctx, h.catalogChecked) })
	}
	if policy.Cache != nil {
		h.cache = cache.New(policy.Cache, h.reader, h.feed, count)
	}
	if policy.Subscriptions != nil {
		h.seats = stream.NewSeats(policy.Subscriptions.MaxConnections)
		h.hub = subscriptions.New(subscriptions.Options{Reader: h.reader, Readable: h.mutator.Readable, Feed: h.feed, Changes: changes.New(h.schema), Count: count, Log: h.log,
			Reads: max(1, int(h.pool.Stat().MaxConns())/2), Shape: h.formatErrors})
	}
}

// Close ends every subscription, so that its client connects again, and stops following the database's changes. It waits
// for the mutations under way on WebSockets. Other requests are still answered, without the cache. Call it before closing
// the pool, and from http.Server's RegisterOnShutdown, since Shutdown would wait for subscriptions. Without those or the
// cache it has nothing to do.
func (h *Handler) Close() { h.close() }
