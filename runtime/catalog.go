package runtime

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
)

// checkDatabase makes the checks that can keep a server from starting. They run at the same time, so that together they wait
// no longer than one of them does.
func (h *Handler) checkDatabase() error {
	var auditErr, eventsErr error
	var checking sync.WaitGroup
	checking.Go(func() { auditErr = h.checkAudit() })
	checking.Go(func() { eventsErr = h.checkEventAccess(h.pool) })
	catalogErr := h.checkCatalog()
	checking.Wait()
	return cmp.Or(catalogErr, auditErr, eventsErr)
}

// checkCatalog makes the first check of the catalog. It returns an error for each view or function that would show one
// caller's data to another. It gives up after two seconds, so that a server can start while its database is down.
func (h *Handler) checkCatalog() error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	state, err := h.watch.Current(ctx)
	if err != nil {
		return nil // the first request checks again, and fails unless that check succeeds
	}
	var leaks []error
	for _, target := range slices.Sorted(maps.Keys(state.Leaks)) {
		leaks = append(leaks, fmt.Errorf("%s; %s", state.Leaks[target].Cause, state.Leaks[target].Fix))
	}
	return errors.Join(leaks...)
}

// catalogChanged passes a new state of the catalog on to the metrics, the connections and the feed.
func (h *Handler) catalogChanged(now *watch.State, what watch.Change) {
	if what.Roles {
		h.reader.DB.RolesChanged()
	}
	h.observer.Catalog(len(now.Leaks), len(now.Untraced))
	h.observer.Projections(now.InUse())
	h.reader.DB.RequirePosition(now.Position)
	h.reader.DB.ResetsFully.Store(now.ReadsShareSession())
	if h.feed != nil {
		h.feed.SetCatalog(now.Scopes(), now.Untraced, what.Catalog)
	}
}

// catalogChecked runs after each periodic check. The triggers may miss writes to some sources, so it tells the subscribers
// to cascades to assume that those sources have changed. It skips that while the database is unreachable, because the
// subscribers could fetch nothing.
func (h *Handler) catalogChecked(state *watch.State) {
	if !state.Unverified {
		h.feed.AssumeUntracedChanged()
	}
}
