package projections_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestAServerUnderOtherSettingsReadsTheView(t *testing.T) {
	t.Parallel()
	const project = `
		[types.Item]
		sql_source = "v_item"
		projection = true
		fields = { id = "ID!", day = "String!", words = "String!" }`
	g := gw.New(t, project, fixtureSettings, `
		CREATE TABLE o (id int PRIMARY KEY, at timestamptz NOT NULL, body text NOT NULL);
		INSERT INTO o VALUES (1, '2026-01-01 23:30+00', 'horses');
		CREATE VIEW v_item AS SELECT id, at::date::text AS day, to_tsvector(body)::text AS words FROM o`)
	g.Handler.Close()
	const query = `{ item(id: 1) { day words } }`

	for _, c := range []struct{ setting, value, day, words, cause string }{
		{"TimeZone", "Etc/UTC", "2026-01-01", "'horses':1", ""},
		{"TimeZone", "Asia/Tokyo", "2026-01-02", "'horses':1", "TimeZone = 'UTC' where this session has 'Asia/Tokyo'"},
		{"TimeZone", "Europe/London", "2026-01-01", "'horses':1", "TimeZone = 'UTC' where this session has 'Europe/London'"},
		{"default_text_search_config", "pg_catalog.english", "2026-01-01", "'hors':1",
			"default_text_search_config = 'pg_catalog.simple' where this session has 'pg_catalog.english'"},
	} {
		t.Run(c.value, func(t *testing.T) {
			pool := pgtest.Open(t, g.Pool.Config().ConnString()+"&"+c.setting+"="+c.value)
			l := serveLibrary(t, &gw.Gateway{Pool: pool, Result: g.Result}, runtime.Options{})
			gw.Data(t, l.Do(t, query), fmt.Sprintf(`{"item": {"day": %q, "words": %q}}`, c.day, c.words))
			inUse, findings := l.metric(t, "fraiseql_projection_in_use", "public.tv_item") == 1, fmt.Sprint(l.Verify(t))
			if inUse != (c.cause == "") || inUse == strings.Contains(findings, "FQ708") || !strings.Contains(findings, c.cause) || !strings.Contains(l.Log(), c.cause) {
				t.Errorf("want the cause %q; in use: %t; findings: %s", c.cause, inUse, findings)
			}
			if compiled := fmt.Sprint(gw.Compile(t, pool, gw.Project(t, project)).Diagnostics); inUse == strings.Contains(compiled, "FQ708") || !strings.Contains(compiled, c.cause) {
				t.Errorf("want the cause %q in %s", c.cause, compiled)
			}
		})
	}

	t.Run("for one caller", func(t *testing.T) {
		server := g.With(t, runtime.Options{Caller: func(_ *http.Request, c *runtime.Caller) error {
			c.Settings["TimeZone"] = "Asia/Tokyo"
			return nil
		}})
		gw.Equal(t, server.Do(t, query), "data.item.day", `"2026-01-02"`)
	})

	t.Run("while it runs", func(t *testing.T) {
		pool := pgtest.Open(t, g.Pool.Config().ConnString())
		l := serveLibrary(t, &gw.Gateway{Pool: pool, Result: g.Result}, runtime.Options{})
		gw.Equal(t, l.Do(t, query), "data.item.day", `"2026-01-01"`)
		g.Exec(t, `DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET TimeZone = ''Asia/Tokyo''', current_database()); END $$`)
		pool.Reset()
		gw.Eventually(t, func() string { return l.Do(t, query).Get("data.item.day").String() }, "2026-01-02")
	})
}
