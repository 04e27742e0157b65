package runtime

import (
	"context"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/capacity"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/cache"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/subscriptions"
	"github.com/fraiseql-go/fraiseql/runtime/internal/observe"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/stream"
)

// startLive starts what runs in the background, where the artifact enables it: the feed, the cache and subscriptions. It
// also sets h.close, which stops them.
func (h *Handler) startLive() {
	ctx, stopPolling := context.WithCancel(context.Background())
	var polling sync.WaitGroup
	h.close = sync.OnceFunc(func() {
		stopPolling()
		polling.Wait()
		if h.streams != nil {
			wait := h.streams.Close()
			defer wait() // for the open connections, once their subscriptions have been closed below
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
	metrics := h.observer.Live()
	if policy.Feed {
		h.feed = feed.Start(h.reader.DB.Primary(), policy.Cascade.CaptureSchema, h.log, func(up bool) {
			if up {
				metrics.FeedUp.Set(1)
			} else {
				metrics.FeedUp.Set(0)
			}
		})
		polling.Go(func() { h.watch.Poll(ctx, h.catalogChecked) })
	}
	if policy.Cache != nil {
		h.cache = cache.New(policy.Cache, h.reader, h.feed, metrics)
	}
	if policy.Subscriptions != nil {
		h.startSubscriptions(metrics)
	}
}

func (h *Handler) startSubscriptions(metrics *observe.Live) {
	perCaller, kept := h.opts.MaxSubscriptionsPerCaller, capacity.NewBudget(h.opts.MaxSubscriptionBytes)
	h.observer.Memory("subscriptions", kept)
	h.streams = stream.NewServer(capacity.NewQuota(h.schema.Policy.Subscriptions.MaxConnections, perCaller))
	h.hub = subscriptions.New(subscriptions.Options{
		Reader:       h.reader,
		Readable:     h.mutator.Readable,
		Feed:         h.feed,
		Changes:      changes.New(h.schema),
		Metrics:      metrics,
		Log:          h.log,
		Reads:        max(1, int(h.pool.Stat().MaxConns())/2), // leaves half of the pool for requests
		FormatErrors: h.formatErrors,
		Limits: subscriptions.Limits{
			Count:    capacity.NewQuota(h.opts.MaxSubscriptions, perCaller),
			Kept:     kept,
			InFlight: h.inFlight,
			Refused:  h.observer.Refused,
		},
	})
}

// Close stops the handler's background work:
//
//   - It ends every subscription, which tells its client to connect again, and waits for the mutations that are running on
//     WebSockets.
//   - It stops following the database's changes.
//   - It stops delivering events, and gives the attempts that are running 20 seconds to end. Other events stay in the database.
//   - It writes what the log and the audit log still have in memory.
//
// The handler still serves other requests afterwards, but without the cache.
//
// Pass Close to http.Server.RegisterOnShutdown, or Shutdown will wait for subscriptions that never end. Call it again once the last
// request has ended, and before you close the pool.
func (h *Handler) Close() {
	h.close()
	if h.stopDelivery != nil {
		h.stopDelivery()
	}
	if h.audit != nil {
		h.audit.Close()
	}
	h.watch.Wait()
	h.repeats.Flush()
}
