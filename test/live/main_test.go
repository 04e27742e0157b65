// Package live_test tests the change feed, the result cache and subscriptions from end to end.
package live_test

import (
	"context"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(gw.Main(m)) }

const forumSQL = `
CREATE TABLE tb_user (id int PRIMARY KEY, name text NOT NULL, secret text);
CREATE TABLE tb_post (id int PRIMARY KEY, author int NOT NULL REFERENCES tb_user, title text NOT NULL, hidden boolean NOT NULL DEFAULT false);
CREATE TABLE tb_tag (id uuid PRIMARY KEY, post_id int, label text);
CREATE INDEX ON tb_post (author);
INSERT INTO tb_user VALUES (1, 'Ann'), (2, 'Bo');
INSERT INTO tb_post VALUES (1, 1, 'One'), (2, 2, 'Two');

CREATE VIEW v_user AS SELECT id, jsonb_build_object('id', id, 'name', name) AS data FROM tb_user;
CREATE VIEW v_post AS SELECT p.id, jsonb_build_object('id', p.id, 'title', title, 'author', u.data) AS data FROM tb_post p JOIN v_user u ON u.id = author WHERE NOT hidden;
-- The capture must look up a user's posts to find which of these rows a change to the user affects.
CREATE VIEW v_byline AS SELECT p.id, u.name FROM tb_post p JOIN tb_user u ON u.id = author;

CREATE FUNCTION fn_retitle(p_id int, p_title text) RETURNS void LANGUAGE sql AS 'UPDATE tb_post SET title = p_title WHERE id = p_id';
CREATE FUNCTION fn_titles() RETURNS text LANGUAGE sql STABLE AS $$ SELECT string_agg(title, ' ' ORDER BY id) FROM tb_post $$;`

const forumTOML = `
[types]
User = { sql_source = "v_user", fields = { id = "ID!", name = "String!" } }
Post = { sql_source = "v_post", fields = { id = "ID!", title = "String!", author = "User!", tags = { type = "[Tag!]!", on = { id = "postId" } } } }
Tag = { sql_source = "tb_tag", fields = { id = "ID!", postId = "ID", label = "String" } }
Byline = { sql_source = "v_byline", fields = { id = "ID!", name = "String!" } }
[mutations.retitle]
returns = "Boolean"
args = { id = "ID!", title = "String!" }
[queries.titles]
returns = "String"
`

const (
	cached = "cache.enabled = true\n"
	live   = "subscriptions.enabled = true\n"
)

// A server is a gateway with its own metrics. Callers give their role and the setting app.user in the headers Role and
// User.
type server struct {
	*gw.Gateway
	metrics *prometheus.Registry
}

func serve(t *testing.T, toml string, sql ...string) server {
	t.Helper()
	t.Parallel()
	var base []string
	if len(sql) > 0 && sql[0] == forumSQL {
		base, sql = sql[:1], sql[1:]
	}
	return serveAt(t, pgtest.Copy(t, base, sql...), toml)
}

// serveAlone serves the forum from its own PostgreSQL server, which the test may crash or restart.
func serveAlone(t *testing.T, toml string) (server, pgtest.Server) {
	t.Helper()
	t.Parallel()
	postgres := pgtest.Own(t, forumSQL)
	return serveAt(t, postgres.URL(), toml), postgres
}

func serveAt(t *testing.T, url, toml string) server {
	t.Helper()
	pool, file := pgtest.Open(t, url), gw.Project(t, toml)
	gw.Capture(t, pool, file)
	return newServer(t, &gw.Gateway{Pool: pool, Result: gw.Compile(t, pool, file)})
}

// newServer starts another server for g's project, and waits until it follows the feed, if there is one.
func newServer(t *testing.T, g *gw.Gateway, replicas ...*pgxpool.Pool) server {
	t.Helper()
	s := server{metrics: prometheus.NewRegistry()}
	s.Gateway = g.With(t, runtime.Options{Metrics: s.metrics, Replicas: replicas, Caller: func(r *http.Request, c *runtime.Caller) error {
		c.Role = r.Header.Get("Role")
		if r.Header.Get("User") != "" {
			c.Settings["app.user"] = r.Header.Get("User")
		}
		return nil
	}})
	if strings.Contains(string(g.Artifact), `"feed": true`) {
		s.awaitFeed(t, 1)
	}
	return s
}

// metric returns the value of the series whose name ends in suffix. If label is given, the series' first label must
// have that value.
func (s server) metric(t *testing.T, suffix string, label ...string) int {
	t.Helper()
	families, err := s.metrics.Gather()
	if err != nil {
		t.Fatal(err)
	}
	for _, family := range families {
		for _, m := range family.Metric {
			if strings.HasSuffix(family.GetName(), suffix) && (label == nil || m.Label[0].GetValue() == label[0]) {
				return int(m.GetCounter().GetValue() + m.GetGauge().GetValue())
			}
		}
	}
	t.Fatalf("there is no metric %s %v", suffix, label)
	return 0
}

func (s server) awaitFeed(t *testing.T, up int) {
	t.Helper()
	gw.Eventually(t, func() int { return s.metric(t, "feed_up") }, up)
}

// synced sends a query after the server has caught up with the feed. To force that, it first sends a read position that
// is never reached, which makes the server poll the feed.
func (s server) synced(t *testing.T, query string, headers ...string) gjson.Result {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		bypasses := s.metric(t, "lookups_total", "bypass")
		s.Send(t, gw.Body(`{ __typename }`), append(headers, "Fraiseql-Read-After", "FFFFFFFF/0")...)
		if s.metric(t, "lookups_total", "bypass") == bypasses { // A bypass means that the server gave up waiting, as it may on a busy machine.
			return s.Send(t, gw.Body(query), headers...).Result
		}
	}
	t.Fatal("the feed does not catch up")
	return gjson.Result{}
}

// expectLookup checks a query's data, and that the cache counted it as result: "hit", "miss" or "bypass".
func (s server) expectLookup(t *testing.T, result, query, data string, headers ...string) {
	t.Helper()
	s.synced(t, `{ __typename }`, headers...)
	before := s.metric(t, "lookups_total", result)
	gw.Data(t, s.Send(t, gw.Body(query), headers...).Result, data)
	if s.metric(t, "lookups_total", result) != before+1 {
		t.Errorf("%s was not a cache %s", query, result)
	}
}

// begin runs sql in a transaction that stays open until the test calls commit.
func begin(t *testing.T, s server, sql string) (commit func()) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), s.Pool.Config().ConnString())
	if err == nil {
		t.Cleanup(func() { conn.Close(context.Background()) })
		_, err = conn.Exec(t.Context(), "BEGIN; "+sql)
	}
	if err != nil {
		t.Fatal(err)
	}
	return func() {
		if _, err := conn.Exec(t.Context(), "COMMIT"); err != nil {
			t.Fatal(err)
		}
	}
}

const feedBackends = `FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'fraiseql feed'`
