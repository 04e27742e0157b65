package runtime

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/watch"
)

// refuseLeaks makes the first check of the catalog, if the database answers soon.
func (h *Handler) refuseLeaks() error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	state, err := h.watch.Current(ctx)
	if err != nil {
		return nil // the first request checks again, and is not served without
	}
	var leaks []error
	for _, target := range slices.Sorted(maps.Keys(state.Leaks)) {
		leaks = append(leaks, fmt.Errorf("%s; %s", state.Leaks[target].Cause, state.Leaks[target].Mend))
	}
	return errors.Join(leaks...)
}

// catalogChanged passes on what the watcher has found.
func (h *Handler) catalogChanged(now *watch.State, altered bool) {
	h.observer.Catalog(len(now.Leaks), len(now.Doubted))
	h.reader.DB.ResetsFully.Store(now.ReadsShareSession())
	if h.feed == nil {
		return
	}
	h.feed.Doubt(now.Doubted)
	if altered {
		h.feed.Resync()
	}
}

// catalogChecked has the stream of cascades poll what the triggers may miss. While the database is away its subscribers could
// fetch nothing.
func (h *Handler) catalogChecked(state *watch.State) {
	if !state.Unverified {
		h.feed.AssumeChanged()
	}
}
