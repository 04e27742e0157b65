package live_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestTheCacheAllowsForAHookOfThePoolThatSetsTheTenant(t *testing.T) {
	t.Parallel()
	g := compiled(t, cached+`types.Note = { sql_source = "v_note", fields = { id = "ID!", body = "String" } }`, `
		CREATE TABLE note (id int PRIMARY KEY, org int, body text);
		INSERT INTO note VALUES (1, 1, 'a'), (2, 2, 'b');
		CREATE VIEW v_note AS SELECT id, body FROM note WHERE org = nullif(current_setting('app.org', true), '')::int`)

	type orgKey struct{}
	config := g.Pool.Config()
	config.PrepareConn = func(ctx context.Context, conn *pgx.Conn) (bool, error) {
		org, _ := ctx.Value(orgKey{}).(string)
		_, err := conn.Exec(ctx, `SELECT set_config('app.org', $1, false)`, org)
		return true, err
	}
	hooked := pgtest.OpenConfig(t, config)
	serve := func(primary *pgxpool.Pool, replicas ...*pgxpool.Pool) server {
		s := server{metrics: prometheus.NewRegistry()}
		s.Gateway = (&gw.Gateway{Pool: primary, Result: g.Result}).With(t, runtime.Options{
			Metrics:  s.metrics,
			Replicas: replicas,
			Context: func(r *http.Request) context.Context {
				return context.WithValue(r.Context(), orgKey{}, r.Header.Get("Org"))
			},
			Caller: func(r *http.Request, c *runtime.Caller) error {
				c.ID = r.Header.Get("User")
				return nil
			},
		})
		s.awaitFeed(t, 1)
		return s
	}
	s, ann, bob := serve(hooked), []string{"User", "ann", "Org", "1"}, []string{"User", "bob", "Org", "2"}

	t.Run("callers share nothing", func(t *testing.T) {
		s.expectLookup(t, "miss", noteBodies, notesWith("a"), ann...)
		s.expectLookup(t, "miss", noteBodies, notesWith("b"), bob...)
		s.expectLookup(t, "hit", noteBodies, notesWith("a"), ann...)
	})
	t.Run("nothing is cached for callers without an id", func(t *testing.T) {
		gw.Data(t, s.Send(t, gw.Body(noteBodies), "Org", "1").Result, notesWith("a"))
		gw.Data(t, s.Send(t, gw.Body(noteBodies), "Org", "2").Result, notesWith("b"))
	})
	t.Run("a write evicts a result although the caller lacks the setting", func(t *testing.T) {
		s.Exec(t, `UPDATE note SET body = 'c' WHERE id = 1`)
		s.expectLookup(t, "miss", noteBodies, notesWith("c"), ann...)
	})
	t.Run("a replica's hook counts too", func(t *testing.T) {
		s := serve(g.Pool, hooked)
		s.expectLookup(t, "miss", `{ notes(limit: 0) { id } }`, `{"notes": []}`, ann...)
		s.expectLookup(t, "miss", `{ notes(limit: 0) { id } }`, `{"notes": []}`, bob...)
	})
}
