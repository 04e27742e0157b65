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
	maxQueued   = 16                    // cascades queued for one subscriber; beyond this they are replaced by a truncated cascade
	streamPause = 50 * time.Millisecond // between two reads, so that a burst becomes one cascade
)

// serveCascades publishes each change that can concern the group's caller as a cascade, with the entities as that caller sees
// them. alias is the response key of the subscription's field.
func (g *group) serveCascades(ctx context.Context, alias string) {
	encode := func(c *cascade.Cascade, position string) []byte {
		text, _ := json.Marshal(c) // cannot fail, because the entities are valid JSON
		result := request.Result{ReadAfter: position}
		return result.Finish(fmt.Appendf(nil, `%s{"%s":%s}`, request.DataPrefix, alias, text), 0)
	}
	select {
	case <-g.hub.Feed.Started(): // until then there is no position for the first message
	case <-ctx.Done():
		return
	}
	// The first cascade is truncated, because the client's cache may hold data from before it subscribed.
	box := g.openInbox()
	defer box.close()
	var pause time.Duration
	for first := true; ; first = false {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		if box.changes == nil {
			select {
			case <-ctx.Done():
				return
			case <-box.ready:
			}
		}
		box.collect()
		if box.changes == nil && !box.anything {
			continue
		}

		c, position := changes.Anything(), box.readAt
		var err error
		if !box.anything {
			c, err = g.observe(ctx, box.changes, position)
		}
		if err != nil && ctx.Err() == nil {
			g.hub.Log.WarnContext(ctx, "changed entities could not be read for subscribers", "error", err)
			unreachable := postgres.IsFromDatabase(err) && !postgres.IsRefused(err) || errors.Is(err, io.ErrUnexpectedEOF)
			if unreachable {
				// Try again later. A truncated cascade would not help, because subscribers could not refetch either.
				pause = g.hub.pollInterval()
				continue
			}
			c = changes.Anything()
		}
		box.news = news{}
		if !first {
			pause = streamPause
		}
		if c != nil && len(c.Updated)+len(c.Deleted)+len(c.Invalidations) > 0 {
			g.publish(encode(c, position), encode(changes.Anything(), position))
		}
	}
}

// observe reads the changed entities as the group's caller, and returns their cascade.
func (g *group) observe(ctx context.Context, pending []feed.Change, position string) (c *cascade.Cascade, err error) {
	s := g.hub.Reader.Schema
	state, err := g.hub.Reader.Watch.Current(ctx)
	if err != nil {
		return nil, err
	}
	sets, observation := g.hub.Readable.By(g.caller.Role), g.hub.Changes.Observe(pending, s.Policy.Cascade.MaxUpdated)
	var jsonFields []string
	visited := map[*selection.Set]bool{}
	for _, wanted := range observation.Wanted {
		if !s.Declared.Allows(g.caller.Role, wanted.Type.Name) {
			continue
		}
		// Send entities only if the caller could list them. Otherwise the type may be protected only by a function, or
		// by ids that are hard to guess.
		src := wanted.Type.Source
		if !g.mayQuery(src.List) && !g.mayQuery(src.Connection) || state.Refuse(sqlgen.Read{Target: src.Relation}) != nil {
			observation.Withheld(wanted)
			continue
		}
		var entities map[string][]byte
		g.read(ctx, position, func(ctx context.Context, req *request.Request) {
			entities, err = g.entities(ctx, postgres.NewSession(req), state.ProjectionsFor(req.Caller.Settings), wanted, sets[wanted.Type.Name])
		})
		class, _ := postgres.Classify(err, nil)
		if err != nil && class == status.Forbidden {
			observation.Withheld(wanted) // the role may be able to read some of the columns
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
	access.Restrict(s, g.caller.Role, c)
	c.Limit(s.CascadeLimits())
	return c, nil
}

func (g *group) mayQuery(query string) bool {
	return query != "" && g.hub.Reader.Schema.Declared.Allows(g.caller.Role, "Query."+query)
}

// entities reads the wanted entities that the caller can see, and returns their JSON by id. The value is nil for an
// entity that exists but does not fit its type or the size limit.
func (g *group) entities(ctx context.Context, session *postgres.Session, projections sqlgen.Projections, wanted *changes.Wanted, set *selection.Set) (map[string][]byte, error) {
	s := g.hub.Reader.Schema
	query := sqlgen.NewSelect(s, wanted.Type, set)
	statement, bad := query.ByIDs(projections, wanted.IDs)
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

	entities, bytesLeft := map[string][]byte{}, s.Policy.Cascade.MaxBytes
	for rows := conn.Next(); rows.Next(); {
		var w render.Writer
		values := rows.ValuesAsJSON(statement.Bare)
		tooLarge := w.Within(max(1, bytesLeft), func() { w.Row(set, query.Layout, values) })
		if tooLarge != nil || w.Errors != nil {
			w.Buf = nil
		}
		id := string(values[len(values)-1])
		entities[id] = w.Buf
		bytesLeft -= len(w.Buf)
	}
	err = conn.Finish()
	switch {
	case errors.Is(err, postgres.ErrReplica):
		conn.Release(ctx)
		return g.entities(ctx, session, projections, wanted, set) // the session now reads from the primary
	case statement.MaySucceedOnViews(err):
		conn.Release(ctx)
		return g.entities(ctx, session, nil, wanted, set)
	}
	return entities, err
}
