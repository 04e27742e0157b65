package subscriptions

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/access"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/feed"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

const (
	mostQueued  = 16                    // cascades for one subscriber; past that it is told that anything may have changed
	mostPending = 2000                  // changes that a group has yet to read; the same
	streamPause = 50 * time.Millisecond // between two reads, so that a burst becomes one cascade
)

// stream publishes every change as a cascade, with the entities as the group's caller reads them.
func (g *group) stream(ctx context.Context, alias string) {
	message := func(c *cascade.Cascade, position string) []byte {
		text, _ := json.Marshal(c) // strings, numbers and JSON that was projected
		return (&request.Result{ReadAfter: position}).Finish(fmt.Appendf(nil, `%s{"%s":%s}`, request.DataPrefix, alias, text), 0)
	}
	// Whatever the client holds may be from before it subscribed.
	batch := g.hub.Feed.Coming()
	_, position := g.hub.Feed.Now()
	anything := message(changes.Anything(), position)
	g.publish(anything, anything, 1)

	var pending []feed.Change
	var lost bool
	for pause := time.Duration(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if pending == nil && !lost {
			select {
			case <-ctx.Done():
				return
			case <-batch.Done:
			}
		}
		for ; isDone(batch); batch = batch.Next {
			pending, lost, position = append(pending, batch.Changes...), lost || batch.Anything, batch.Position
			if lost || len(pending) > mostPending {
				pending, lost = nil, true
			}
		}

		c, err := changes.Anything(), error(nil)
		if !lost {
			c, err = g.observe(ctx, pending, position)
		}
		if err != nil && ctx.Err() == nil {
			g.hub.Log.WarnContext(ctx, "changed entities could not be read for subscribers", "error", err)
			if postgres.IsFromDatabase(err) && !postgres.IsRefused(err) || errors.Is(err, io.ErrUnexpectedEOF) { // the database is away, and the subscribers could not fetch from it either
				pause = g.hub.pollInterval()
				continue
			}
			c = changes.Anything()
		}
		pending, lost, pause = nil, false, streamPause
		if c != nil && len(c.Updated)+len(c.Deleted)+len(c.Invalidations) > 0 {
			g.publish(message(c, position), message(changes.Anything(), position), mostQueued)
		}
	}
}

func isDone(b *feed.Batch) bool {
	select {
	case <-b.Done:
		return true
	default:
		return false
	}
}

// observe makes a cascade of some changes.
func (g *group) observe(ctx context.Context, pending []feed.Change, position string) (c *cascade.Cascade, err error) {
	s := g.hub.Reader.Schema
	state, err := g.hub.Reader.Watch.Current(ctx)
	if err != nil {
		return nil, err
	}
	sets, observation := g.hub.Readable.By(g.identity.Role), g.hub.Changes.Observe(pending, s.Policy.Cascade.MaxUpdated)
	var jsonFields []string
	visited := map[*selection.Set]bool{}
	for _, wanted := range observation.Wanted {
		if !s.Declared.Allows(g.identity.Role, wanted.Type.Name) {
			continue
		}
		// Some function may be all that guards it, or that its ids are hard to guess.
		src := wanted.Type.Source
		if !g.mayAsk(src.List) && !g.mayAsk(src.Connection) || state.Refuse(sqlgen.Read{Target: src.Relation}) != nil {
			observation.Withheld(wanted)
			continue
		}
		var entities map[string][]byte
		g.read(ctx, position, func(req *request.Request) {
			entities, err = g.entities(ctx, postgres.NewSession(req), wanted, sets[wanted.Type.Name])
		})
		if class, _ := postgres.Classify(err, nil); err != nil && class == status.Forbidden {
			observation.Withheld(wanted) // it may have been granted some columns
			continue
		}
		err = cmp.Or(err, ctx.Err())
		if err != nil {
			return nil, err
		}
		observation.Found(wanted, entities, state.Unfiltered(src))
		jsonFields = selection.JSONFields(s, jsonFields, sets[wanted.Type.Name], visited)
	}
	c = observation.Cascade()
	c.JSONFields = jsonFields
	access.Restrict(s, g.identity.Role, c)
	c.Limit(s.CascadeLimits())
	return c, nil
}

func (g *group) mayAsk(query string) bool {
	return query != "" && g.hub.Reader.Schema.Declared.Allows(g.identity.Role, "Query."+query)
}

// entities returns those that the caller can read, by id and in the cascade's JSON form. One that does not fit its type is
// there, but nil.
func (g *group) entities(ctx context.Context, session *postgres.Session, wanted *changes.Wanted, set *selection.Set) (map[string][]byte, error) {
	s := g.hub.Reader.Schema
	query := sqlgen.NewSelect(s, wanted.Type, set)
	statement, bad := query.ByIDs(wanted.IDs)
	if bad != nil {
		return nil, bad
	}
	ctx, cancel := context.WithTimeout(ctx, s.StatementTimeout())
	defer cancel()
	conn, err := g.hub.Reader.DB.Acquire(ctx, session, postgres.ReadOnly)
	if err != nil {
		return nil, err
	}
	defer conn.Release(ctx)
	conn.Queue(statement.SQL, statement.Args, false)
	conn.Send(ctx)

	entities, room := map[string][]byte{}, s.Policy.Cascade.MaxBytes
	for rows := conn.Next(); rows.Next(); {
		var w render.Writer
		values := rows.Values()
		if w.Within(max(1, room), func() { w.Row(set, query.Layout, values) }) != nil || w.Errors != nil {
			w.Buf = nil
		}
		entities[string(values[len(values)-1])], room = w.Buf, room-len(w.Buf)
	}
	err = conn.Finish()
	if errors.Is(err, postgres.ErrReplica) {
		conn.Release(ctx)
		return g.entities(ctx, session, wanted, set) // from the primary
	}
	return entities, err
}
