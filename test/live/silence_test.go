package live_test

import (
	"testing"
	"time"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestTheFeedAndTheWatcherReplaceTheirSilentConnections(t *testing.T) {
	direct := serve(t, cached+forumTOML, forumSQL)
	link := pgtest.NewLink(t, direct.Pool.Config().ConnString())
	pool := pgtest.Open(t, link.URL+"&pool_min_conns=4")
	s := newServer(t, &gw.Gateway{Pool: pool, Result: direct.Result})
	t.Cleanup(link.Close)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "One Two"}`)

	link.Silence()
	start := time.Now()
	direct.Exec(t, `DELETE FROM tb_post WHERE id = 1`)
	s.awaitFeed(t, 0)
	s.awaitFeed(t, 1)
	s.expectLookup(t, "miss", `{ titles }`, `{"titles": "Two"}`)
	s.expectLookup(t, "hit", `{ titles }`, `{"titles": "Two"}`) // the cache is bypassed unless both work
	t.Logf("the cache was back after %s", time.Since(start))
	if time.Since(start) > 10*time.Second {
		t.Error("that is more than 10 seconds")
	}
}
