package subscriptions

import (
	"slices"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
)

type querySet map[*liveQuery]struct{}

// A queryIndex finds the live queries that may have to be read again.
type queryIndex struct {
	all    querySet
	polled querySet
	byKey  map[feed.Key]querySet
	// streams does the same for the streams of cascades, under a lock of its own.
	streams *inboxes
}

func newQueryIndex() queryIndex {
	return queryIndex{all: querySet{}, polled: querySet{}, byKey: map[feed.Key]querySet{}, streams: newInboxes()}
}

// setKeys moves a query to the keys under which it now waits.
func (ix queryIndex) setKeys(q *liveQuery, keys []feed.Key) {
	if slices.Equal(keys, q.keys) {
		return
	}
	for _, key := range q.keys {
		delete(ix.byKey[key], q)
		if len(ix.byKey[key]) == 0 {
			delete(ix.byKey, key)
		}
	}
	for _, key := range keys {
		if ix.byKey[key] == nil {
			ix.byKey[key] = querySet{}
		}
		ix.byKey[key][q] = struct{}{}
	}
	q.keys = keys
}

func (ix queryIndex) setPolled(q *liveQuery, polled bool) {
	if polled {
		ix.polled[q] = struct{}{}
	} else {
		delete(ix.polled, q)
	}
}

func (ix queryIndex) remove(q *liveQuery) {
	ix.setKeys(q, nil)
	delete(ix.polled, q)
	delete(ix.all, q)
}

// follow wakes the queries that each batch of the feed concerns, starting with batch, until the hub is closed. It wakes those that
// are polled all at once, so that their reads can be sent together.
func (h *Hub) follow(batch *feed.Batch) {
	poll := time.NewTicker(h.pollInterval())
	defer poll.Stop()
	for {
		select {
		case <-h.open.Done():
			return
		case <-poll.C:
			h.wake(func(*liveQuery) bool { return true }, func() []querySet { return []querySet{h.queries.polled} })
		case <-batch.Done:
			h.wake((*liveQuery).review, func() []querySet { return h.queries.concerned(batch) })
			h.queries.streams.deliver(batch)
			batch = batch.Next
		}
	}
}

// concerned returns the queries on which a batch may have a bearing.
func (ix queryIndex) concerned(batch *feed.Batch) (sets []querySet) {
	if batch.Anything || batch.Retrace {
		return []querySet{ix.all}
	}
	for _, key := range batch.Keys {
		if set := ix.byKey[key]; set != nil {
			sets = append(sets, set)
		}
	}
	return sets
}

// wake schedules those of some queries that are due. It skips one that is scheduled or being read, which is reviewed after its read.
func (h *Hub) wake(isDue func(*liveQuery) bool, candidates func() []querySet) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var tasks []*task
	for _, set := range candidates() {
		for q := range set {
			if !q.busy && isDue(q) {
				q.busy = true
				tasks = append(tasks, &q.task)
			}
		}
	}
	h.scheduler.add(tasks...)
}
