package live_test

import (
	"fmt"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestEachKindOfQueryIsLive(t *testing.T) {
	s := serve(t, live+forumTOML, forumSQL)
	for query, results := range map[string][2]string{
		`posts(where: {author: {name: {_eq: "Anna"}}}) { id }`: {`[]`, `[{"id": "1"}, {"id": "3"}]`},
		`post(id: 3) { title }`:                                {`null`, `{"title": "Three"}`},
		`post(id: 1) { tags { label } }`:                       {`{"tags": []}`, `{"tags": [{"label": "go"}]}`},
		`byline(id: 1) { name }`:                               {`{"name": "Ann"}`, `{"name": "Anna"}`},
		`postsAggregate { aggregate { count } }`:               {`{"aggregate": {"count": 2}}`, `{"aggregate": {"count": 3}}`},
		`postsConnection(last: 1) { nodes { id } }`:            {`{"nodes": [{"id": "2"}]}`, `{"nodes": [{"id": "3"}]}`},
		`titles`: {`"One Two"`, `"One Two Three"`},
	} {
		socket := s.Connect(t).Subscribe("1", "subscription { it: "+query+" }")
		socket.Next(`{"it": ` + results[0] + `}`)
		defer socket.Next(`{"it": ` + results[1] + `}`)
	}
	s.Exec(t, `BEGIN; DELETE FROM tb_post; ROLLBACK`)
	s.Exec(t, `UPDATE tb_user SET name = 'Anna' WHERE id = 1; INSERT INTO tb_post VALUES (3, 1, 'Three'); INSERT INTO tb_tag VALUES (gen_random_uuid(), 1, 'go')`)
}

func TestIdenticalSubscriptionsShareAReadThatRunsOnlyWhenItsSourcesChange(t *testing.T) {
	// With so short an interval, any polling would show in the count of reads.
	s := serve(t, live+`subscriptions.poll_interval = "1ms"`+forumTOML, forumSQL)
	var sockets []*gw.Socket
	for range 5 {
		sockets = append(sockets, s.Connect(t).Subscribe("1", `subscription($id: ID!) { post(id: $id) { title } }`, `{"id": 1}`))
	}
	all := func(title string, runs int) {
		t.Helper()
		for _, socket := range sockets {
			socket.Next(`{"post": {"title": "` + title + `"}}`)
		}
		if got := s.metric(t, "runs_total"); got != runs {
			t.Errorf("there were %d reads, want %d", got, runs)
		}
	}
	all("One", 1)
	tags := s.Connect(t).Subscribe("1", `subscription { tags { label } }`)
	tags.Next(`{"tags": []}`)
	s.Exec(t, `UPDATE tb_post SET title = 'Other' WHERE id = 2; INSERT INTO tb_tag VALUES (gen_random_uuid(), 1, 'go')`)
	tags.Next(`{"tags": [{"label": "go"}]}`)

	// This change causes a read. Its result is the same, so nothing is sent.
	s.Exec(t, `UPDATE tb_post SET author = 2 WHERE id = 1`)
	gw.Eventually(t, func() int { return s.metric(t, "runs_total") }, 4)
	gw.Eventually(t, func() string {
		return s.Value(t, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'active' AND query LIKE '%v_' || 'post%'`)
	}, "0")
	gw.Data(t, s.Do(t, `mutation { retitle(id: 1, title: "New") }`), `{"retitle": true}`)
	for _, socket := range sockets {
		socket.Next(`{"post": {"title": "New"}}`)
		socket.Send(`{"type": "complete", "id": "1"}`)
	}
	gw.Eventually(t, func() int { return s.metric(t, "_subscriptions") }, 1)
}

func TestWhatIsNotCapturedIsPolled(t *testing.T) {
	for name, toml := range map[string]string{"a source": "", "a project": "subscriptions.capture = false\n"} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, live+toml+`subscriptions.poll_interval = "20ms"`+forumTOML+untracedTOML, forumSQL, untracedSQL)
			socket := s.Connect(t).Subscribe("1", `subscription { total(id: 1) { n } }`)
			socket.Next(`{"total": {"n": 2}}`)
			s.Exec(t, `DELETE FROM tb_post; REFRESH MATERIALIZED VIEW mv_total`)
			socket.Next(`{"total": {"n": 0}}`)
			if installed := s.Value(t, `SELECT to_regnamespace('fraiseql_capture') IS NOT NULL`); installed != fmt.Sprint(toml == "") {
				t.Errorf("installed: %s", installed)
			}
		})
	}
}

func TestNoChangeIsLostToItsSizeOrToABrokenFeedConnection(t *testing.T) {
	s := serve(t, live+`subscriptions.poll_interval = "1h"`+forumTOML, forumSQL)
	count, title := s.Connect(t).Subscribe("1", `subscription { n: postsAggregate { aggregate { count } } }`), s.Connect(t).Subscribe("1", `subscription { post(id: 1) { title } }`)
	long := strings.Repeat("x", 20_000)
	s.Exec(t, `INSERT INTO tb_post SELECT n, 1, 'More' FROM generate_series(3, 5000) n; UPDATE tb_post SET title = '`+long+`' WHERE id = 1`)
	count.Until(`{"n": {"aggregate": {"count": 5000}}}`)
	title.Until(`{"post": {"title": "` + long + `"}}`)

	s.Exec(t, `SELECT pg_terminate_backend(pid, 5000) `+feedBackends+`; UPDATE tb_post SET title = 'Meanwhile' WHERE id = 1`)
	title.Next(`{"post": {"title": "Meanwhile"}}`)
	if !strings.Contains(s.Log(), "the change feed is lost") {
		t.Error(s.Log())
	}
}

func TestASlowReaderSkipsToTheLatestResultAndDelaysNoOneElse(t *testing.T) {
	s := serve(t, live+forumTOML, forumSQL)
	const query, changes, size = `subscription { post(id: 1) { title } }`, 16, 2 << 20 // more than the kernel can buffer
	slow, quick := s.Connect(t).Subscribe("1", query), s.Connect(t).Subscribe("1", query)
	slow.Next(`{"post": {"title": "One"}}`)
	quick.Next(`{"post": {"title": "One"}}`)
	for i := range changes {
		s.Exec(t, fmt.Sprintf(`UPDATE tb_post SET title = repeat('%x', %d) WHERE id = 1`, i, size))
		quick.Read()
	}
	s.Exec(t, `UPDATE tb_post SET title = 'Last' WHERE id = 1`)
	quick.Next(`{"post": {"title": "Last"}}`)
	skipped := changes
	for slow.Read().Get("payload.data.post.title").Str != "Last" {
		skipped--
	}
	if skipped == 0 {
		t.Error("the slow reader was sent every result")
	}
}

func TestTablesThatLogicalReplicationWritesAreNotTraced(t *testing.T) {
	t.Parallel()
	publisher, g := pgtest.URL(t, forumSQL, `CREATE PUBLICATION users FOR TABLE tb_user`), &gw.Gateway{Pool: pgtest.Pool(t, forumSQL)}
	g.Exec(t, `CREATE SUBSCRIPTION users CONNECTION '`+publisher+`' PUBLICATION users WITH (create_slot = false, enabled = false, slot_name = NONE)`)
	defer g.Exec(t, `DROP SUBSCRIPTION users`)
	file := gw.Project(t, cached+forumTOML)
	gw.Capture(t, g.Pool, file)
	g.Result = gw.Compile(t, g.Pool, file)
	s := newServer(t, g)
	s.expectLookup(t, "bypass", `{ byline(id: 1) { name } }`, `{"byline": {"name": "Ann"}}`)
	s.expectLookup(t, "miss", `{ tags { id } }`, `{"tags": []}`)
	if notes := fmt.Sprint(s.Diagnostics); !strings.Contains(notes, "what logical replication writes to public.tb_user") {
		t.Error(notes)
	}
}
