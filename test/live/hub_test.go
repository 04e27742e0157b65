package live_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestSlowSubscriptionsOfOneClientLeaveRoomForOthers(t *testing.T) {
	s := serve(t, live+forumTOML+`
		[queries.slow]
		returns = "Int"
		args.n = "Int!"`, forumSQL, `CREATE FUNCTION fn_slow(p_n int) RETURNS int LANGUAGE sql STABLE AS 'SELECT p_n FROM pg_sleep(600)'`)
	const query = `subscription { post(id: 1) { title } }`
	earlier := s.Connect(t).Subscribe("1", query)
	earlier.Next(`{"post": {"title": "One"}}`)
	greedy, slots := s.Connect(t), s.Pool.Stat().MaxConns()/2
	for n := range slots + 2 {
		greedy.Subscribe(fmt.Sprint(n), fmt.Sprintf(`subscription { slow(n: %d) }`, n))
	}
	const sleepers = `(SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep')`
	s.Await(t, fmt.Sprint(sleepers, " >= ", slots-1))

	later := s.Connect(t).Subscribe("1", `subscription { user(id: 1) { name } }`)
	s.Exec(t, `UPDATE tb_post SET title = 'New' WHERE id = 1`)
	earlier.Next(`{"post": {"title": "New"}}`)
	later.Next(`{"user": {"name": "Ann"}}`)
	gw.Lacks(t, s.Log(), "deadline exceeded", "statement timeout") // so no slow read has had to run out of time first
}

func TestAFailedSubscriptionIsReadAgainOnlyIfThatCouldHelp(t *testing.T) {
	// With so short an interval, any polling would show in the count of reads.
	s := serve(t, live+`subscriptions.poll_interval = "1ms"
		limits.max_response_bytes = 2000`+forumTOML+`
		[queries.share]
		returns = "Int"`, forumSQL, `
		INSERT INTO tb_post VALUES (3, 1, repeat('x', 3000));
		CREATE FUNCTION fn_share() RETURNS int LANGUAGE sql STABLE AS 'SELECT 12 / count(*) FROM tb_tag'`)

	socket := s.Connect(t)
	for query, code := range map[string]string{`posts { title }`: "LIMIT_EXCEEDED", `posts(offset: -1) { id }`: "BAD_USER_INPUT"} {
		gw.Error(t, socket.Subscribe("1", "subscription { "+query+" }").Read().Get("payload"), code, "")
		gw.Equal(t, socket.Read(), "type", `"complete"`)
	}
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+"/graphql", strings.NewReader(gw.Body(`subscription { posts { title } }`)))
	req.Header = http.Header{"Accept": {"text/event-stream"}, "Content-Type": {"application/json"}}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	events, _ := io.ReadAll(res.Body)
	gw.Contains(t, string(events), "LIMIT_EXCEEDED", "event: complete")
	gw.Eventually(t, func() int { return s.metric(t, "_subscriptions") }, 0)

	// An error that the data causes waits for the data to change.
	runs := s.metric(t, "runs_total")
	gw.Equal(t, socket.Subscribe("1", `subscription { share }`).Read(), "payload.errors.#", "1")
	s.Exec(t, `SELECT pg_sleep(0.05); INSERT INTO tb_tag VALUES (gen_random_uuid())`)
	socket.Next(`{"share": 12}`)
	if got := s.metric(t, "runs_total") - runs; got != 2 {
		t.Errorf("there were %d reads, want 2", got)
	}
}

func TestASubscriptionWhoseFirstReadRunsOutOfTimeEnds(t *testing.T) {
	s := serve(t, live+`limits.statement_timeout = "200ms"
		queries.slow = { returns = "Int" }`, `CREATE FUNCTION fn_slow() RETURNS int LANGUAGE sql STABLE AS 'SELECT 1 FROM pg_sleep(600)'`)
	socket := s.Connect(t).Subscribe("1", `subscription { slow }`)
	gw.Error(t, socket.Read().Get("payload"), "TIMEOUT", "")
	gw.Equal(t, socket.Read(), "type", `"complete"`)
}
