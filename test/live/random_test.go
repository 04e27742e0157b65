package live_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

var (
	seed   = flag.Uint64("seed", 1, "the seed of the random writes")
	rounds = flag.Int("rounds", 12, "how many rounds of random writes to run; every fourth has a fault")
)

var watched = []string{
	`{ posts { id title author { name } } }`,
	`{ posts(where: {tags: {label: {_eq: "1"}}}, orderBy: {title: DESC}, limit: 3) { id } }`,
	`{ postsAggregate { aggregate { count } } }`,
	`{ post(id: 1) { title author { name } tags { label } } }`,
	`{ post(id: 5) { title } }`,
	`{ byline(id: 2) { name } }`,
	`{ user(id: 2) { name } }`,
	`{ titles }`,
}

func randomWrite(r *rand.Rand) string {
	post, user, n := 1+r.IntN(6), 1+r.IntN(2), r.IntN(1000)
	return []string{
		fmt.Sprintf(`INSERT INTO tb_post VALUES (%d, %d, 'T%d') ON CONFLICT (id) DO UPDATE SET author = excluded.author`, post, user, n),
		fmt.Sprintf(`UPDATE tb_post SET title = 'T%d' WHERE id = %d`, n, post),
		fmt.Sprintf(`UPDATE tb_post SET hidden = NOT hidden WHERE id = %d`, post),
		fmt.Sprintf(`DELETE FROM tb_post WHERE id = %d`, post),
		fmt.Sprintf(`UPDATE tb_user SET name = 'N%d' WHERE id = %d`, n, user),
		fmt.Sprintf(`INSERT INTO tb_tag VALUES (md5('%d')::uuid, %d, '%d') ON CONFLICT (id) DO UPDATE SET post_id = excluded.post_id`, n%8, post, n%2),
		fmt.Sprintf(`DELETE FROM tb_tag WHERE post_id = %d`, post),
	}[r.IntN(7)]
}

// A write may fail here because of a deadlock or a fault. Whether or not it committed, the caches, the subscribers and
// the database must agree afterwards.
func TestCachesAndSubscribersAgreeWithTheDatabaseThroughFaults(t *testing.T) {
	t.Parallel()
	db := pgtest.Own(t, forumSQL)
	pool, file := pgtest.Open(t, db.URL()), gw.Project(t, cached+live+`subscriptions.poll_interval = "50ms"`+forumTOML)
	gw.Capture(t, pool, file)
	compiled, uncached := gw.Compile(t, pool, file), gw.Serve(t, gw.Compile(t, pool, gw.Project(t, forumTOML)), pool)
	servers := []server{newServer(t, &gw.Gateway{Pool: pgtest.Open(t, db.URL()), Result: compiled}), newServer(t, &gw.Gateway{Pool: pgtest.Open(t, db.URL()), Result: compiled})}
	var latest sync.Map // the last result, by server and query
	for i, s := range servers {
		socket := s.Connect(t)
		for n, query := range watched {
			socket.Subscribe(fmt.Sprint(i, n), "subscription "+query)
		}
		go func() {
			for {
				_, text, err := socket.Conn.Read(context.Background())
				if err != nil {
					return
				}
				latest.Store(gjson.GetBytes(text, "id").Str, gjson.GetBytes(text, "payload").Raw)
			}
		}()
	}

	for round := range *rounds {
		var clients sync.WaitGroup
		for client := range 6 {
			r, s := rand.New(rand.NewPCG(*seed, uint64(round*6+client))), servers[client%2]
			clients.Go(func() {
				for step := range 12 {
					switch {
					case client == 0 && step == 6 && round%8 == 3:
						db.Crash(t)
					case client == 0 && step == 6 && round%8 == 7:
						_, _ = pool.Exec(t.Context(), `SELECT pg_terminate_backend(pid) `+feedBackends)
					case client < 2: // The pause makes transactions commit out of the order of their ids.
						_, _ = pool.Exec(t.Context(), fmt.Sprintf("BEGIN; %s; SELECT pg_sleep(%f); %s", randomWrite(r), r.Float64()/100, []string{"COMMIT", "COMMIT", "ROLLBACK"}[r.IntN(3)]))
					case r.IntN(4) == 0:
						s.Do(t, fmt.Sprintf(`mutation { retitle(id: %d, title: "M%d") }`, 1+r.IntN(6), r.IntN(1000)))
					default:
						s.Do(t, watched[r.IntN(len(watched))])
						s.Do(t, watched[r.IntN(len(watched))])
					}
				}
			})
		}
		clients.Wait()

		for n, query := range watched {
			want := retryUntilNoErrors(t, func() gjson.Result { return uncached.Do(t, query) })
			for i, s := range servers {
				// The first response must already be right, because a wrong entry would stay in the cache.
				if got := retryUntilNoErrors(t, func() gjson.Result { return s.synced(t, query) }); got != want {
					t.Fatalf("seed %d, round %d: %s\n got: %s\nwant: %s", *seed, round, query, got, want)
				}
				gw.Eventually(t, func() string { got, _ := latest.Load(fmt.Sprint(i, n)); return fmt.Sprint(got) }, want)
			}
		}
	}
	for _, s := range servers {
		if hits, evictions := s.metric(t, "lookups_total", "hit"), s.metric(t, "evictions_total", "change"); hits == 0 || evictions == 0 {
			t.Errorf("there were %d hits and %d evictions", hits, evictions)
		}
	}
}

// retryUntilNoErrors repeats a request until its response has no errors. After a fault, a pool still hands out dead
// connections for a while.
func retryUntilNoErrors(t *testing.T, ask func() gjson.Result) (response string) {
	t.Helper()
	gw.Eventually(t, func() string {
		got := ask()
		response = got.Raw
		return got.Get("errors").Raw
	}, "")
	return response
}
