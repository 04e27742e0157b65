package subscriptions

import (
	"cmp"
	"slices"
	"sync"

	"github.com/fraiseql-go/fraiseql/internal/artifact"

	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// This file passes each change to only those streams of cascades whose callers it can concern.

const (
	maxUnread = 2000 // changes that a stream has not read yet; beyond this it publishes a truncated cascade
	maxUnseen = 500  // batches that a stream has not looked at yet; likewise
)

// inboxes holds an inbox for each stream of cascades. It is safe for concurrent use.
type inboxes struct {
	mu    sync.Mutex
	index index[*inbox]
}

// readableBy returns a read of each source and function that is not closed to a role.
func readableBy(declared *artifact.Schema, role string) (reads []sqlgen.Read) {
	for _, t := range declared.Types {
		if t.Source != nil && declared.Allows(role, t.Name) {
			reads = append(reads, sqlgen.Read{Target: t.Source.Relation})
		}
	}
	for _, op := range slices.Concat(declared.Queries, declared.Computed) {
		if op.Lookup == nil && declared.Allows(role, cmp.Or(op.Of, "Query")+"."+op.Name) {
			reads = append(reads, sqlgen.Read{Target: op.CaptureName()})
		}
	}
	return reads
}

// An inbox collects the changes for one stream. Only that stream's goroutine may call its methods.
type inbox struct {
	inboxes *inboxes
	group   *group
	ready   chan struct{} // has a value if there may be something to collect

	scopes *scopes.Scopes
	rows   map[string]*scopes.Rows // what the caller can see of each target, under those scopes

	// news is what has been collected. The stream clears it once it has published that.
	news

	// These are guarded by inboxes.mu.
	unseen   [][]feed.Change // of the batches that have fired one of the keys; other callers' changes are among them
	dropped  bool            // unseen is incomplete
	position string          // of the last of those batches
}

// news is the changes that a stream has yet to publish.
type news struct {
	changes  []feed.Change
	anything bool   // changes is incomplete, so anything may have changed
	readAt   string // the WAL position that a read must have reached to see them
}

// openInbox returns an inbox for the group's caller, which must be closed. Its first news is that anything may have changed.
func (g *group) openInbox() *inbox {
	box := &inbox{inboxes: &g.hub.inboxes, group: g, ready: make(chan struct{}, 1), dropped: true}
	box.ready <- struct{}{}
	return box
}

func (box *inbox) close() {
	box.inboxes.mu.Lock()
	defer box.inboxes.mu.Unlock()
	box.inboxes.index.remove(box)
}

func (box *inbox) setKeys(keys []feed.Key) {
	box.inboxes.mu.Lock()
	defer box.inboxes.mu.Unlock()
	box.inboxes.index.put(box, keys)
}

// deliver gives a batch to the inboxes that it may concern, once to each.
func (in *inboxes) deliver(batch *feed.Batch) {
	in.mu.Lock()
	defer in.mu.Unlock()
	concerned := map[*inbox]struct{}{}
	for box := range in.index.concerned(batch) {
		concerned[box] = struct{}{}
	}
	for box := range concerned {
		box.unseen, box.position = append(box.unseen, batch.Changes), batch.Position
		if box.dropped || batch.Anything || len(box.unseen) > maxUnseen {
			box.unseen, box.dropped = nil, true
		}
		select {
		case box.ready <- struct{}{}:
		default:
		}
	}
}

// collect adds to the news those of the delivered changes that can concern the caller. Nothing is delivered before its first call.
func (box *inbox) collect() {
	in, hub, caller := box.inboxes, box.group.hub, &box.group.caller
	// The old keys miss changes once there are new scopes. That is safe, because the feed then says that anything may have changed.
	now := hub.Feed.Scopes()
	if box.rows == nil || now != box.scopes {
		reads := sqlgen.Scoped(readableBy(hub.Reader.Schema.Declared, caller.Role), now, caller)
		box.scopes, box.rows = now, make(map[string]*scopes.Rows, len(reads))
		for _, r := range reads {
			box.rows[r.Target] = r.Rows
		}
		box.setKeys(feed.Keys(reads))
	}
	in.mu.Lock()
	unseen, dropped, position := box.unseen, box.dropped, box.position
	box.unseen, box.dropped = nil, false
	in.mu.Unlock()

	for _, c := range slices.Concat(unseen...) {
		if rows, isRead := box.rows[c.Target]; isRead && rows.Overlaps(c.Rows) {
			box.changes = append(box.changes, c)
		}
	}
	box.readAt = position
	if box.anything || dropped || len(box.changes) > maxUnread {
		_, position = hub.Feed.Now()
		box.news = news{anything: true, readAt: position}
	}
}
