package live_test

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const autoCascade = `mutations.touch = { returns = "Boolean", cascade = "auto" }` + "\n"

// bulkSQL has functions that update some rows one by one. The triggers of tb_user look up posts, and those of tb_post do not.
const bulkSQL = `
INSERT INTO tb_user SELECT n, 'User' FROM generate_series(3, %[1]d) n;
INSERT INTO tb_post SELECT n, n, 'Post' FROM generate_series(3, %[1]d) n;
ANALYZE;
CREATE FUNCTION posts(count int) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  FOR n IN 1 .. count LOOP UPDATE tb_post SET title = title || '!' WHERE id = n; END LOOP; END $$;
CREATE FUNCTION users(count int) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
  FOR n IN 1 .. count LOOP UPDATE tb_user SET name = name || '!' WHERE id = n; END LOOP; END $$;
CREATE FUNCTION fn_touch() RETURNS void LANGUAGE sql AS '';`

const (
	startCapture  = "SELECT fraiseql_capture.start('1 minute');"
	finishCapture = "SELECT fraiseql_capture.finish(false, '1 minute')"
)

func openBulk(t testing.TB, rows int, settings string) *gw.Gateway {
	t.Helper()
	return gw.NewFrom(t, []string{forumSQL}, settings+forumTOML, fmt.Sprintf(bulkSQL, rows))
}

func TestTriggersStopLoggingIDsInALongTransactionAndMissNothing(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{autoCascade, autoCascade + cached, cached} {
		g := openBulk(t, 1200, settings)
		tx, err := g.Pool.Begin(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer tx.Rollback(t.Context()) //nolint:errcheck // only to free the connection
		value := func(statements, query string) (text string) {
			t.Helper()
			_, err := tx.Exec(t.Context(), statements)
			if err == nil {
				err = tx.QueryRow(t.Context(), query).Scan(&text)
			}
			if err != nil {
				t.Fatal(err)
			}
			return text
		}
		const tag = "INSERT INTO tb_tag VALUES (gen_random_uuid());"

		if strings.Contains(settings, cached) {
			const logs = "SELECT concat(count(*), string_agg(log, '')) FROM fraiseql_capture.outbox WHERE xid = pg_current_xact_id()"
			text := value("SAVEPOINT s; SELECT posts(1200);"+tag+"TRUNCATE tb_tag", logs)
			gw.Contains(t, text, `["public.v_post",false,null`, `["public.v_byline",false,null`, `["public.tb_tag",false,null`, `["public.tb_tag",true,null`)
			if !strings.HasPrefix(text, "100") {
				t.Errorf("%sthe outbox has %.4s rows for the transaction, want just over 1000", settings, text)
			}
			// What a savepoint has undone is logged again.
			gw.Contains(t, value("ROLLBACK TO s; SELECT posts(1)", logs), `["public.v_post",false,["1"`)
		}
		if strings.Contains(settings, autoCascade) {
			log := func(statements string) string {
				return gjson.Get(value(startCapture+statements, finishCapture), "0|@ugly").Raw
			}
			gw.Contains(t, log("SELECT posts(1200);"+tag), `["public.v_post","1",false]`, `["public.v_post",null,false]`, `["public.v_byline",null,false]`, `["public.tb_tag",null,`)
			// The next mutation of the transaction starts afresh.
			next := log("SELECT posts(250)")
			gw.Contains(t, next, `["public.v_post","250",false]`)
			gw.Lacks(t, next, `["public.v_post",null`)
		}
	}
}

// BenchmarkUpdatesOneByOne compares the CPU time that PostgreSQL takes to update 50,000 rows one by one, with and without the triggers.
func BenchmarkUpdatesOneByOne(b *testing.B) {
	for _, c := range [][2]string{{"cascade", autoCascade}, {"feed", cached}, {"both", autoCascade + cached}} {
		for _, function := range []string{"posts", "users"} {
			b.Run(c[0]+"/"+function, func(b *testing.B) {
				call := "SELECT " + function + "(50000);"
				captured := call
				if c[0] != "feed" {
					captured = startCapture + call + finishCapture
				}
				without, with := openBulk(b, 50_000, ""), openBulk(b, 50_000, c[1])
				var plain, triggered float64
				for b.Loop() {
					plain += backendCPU(b, without, call)
					triggered += backendCPU(b, with, captured)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(plain/float64(b.N)/1e6, "plain-ms")
				b.ReportMetric(triggered/float64(b.N)/1e6, "triggers-ms")
				b.ReportMetric(triggered/plain, "times")
			})
		}
	}
}

// backendCPU runs statements in a transaction, and returns the nanoseconds of CPU time that PostgreSQL's process took.
func backendCPU(b *testing.B, g *gw.Gateway, statements string) (spent float64) {
	b.Helper()
	g.Exec(b, "VACUUM")
	err := pgx.BeginFunc(b.Context(), g.Pool, func(tx pgx.Tx) error {
		read := func() float64 {
			text, err := os.ReadFile(fmt.Sprintf("/proc/%d/schedstat", tx.Conn().PgConn().PID()))
			if err != nil {
				pgtest.Missing(b, "the CPU time of a process in /proc")
			}
			nanoseconds, _ := strconv.ParseFloat(strings.Fields(string(text))[0], 64)
			return nanoseconds
		}
		before := read()
		_, err := tx.Exec(b.Context(), statements)
		spent = read() - before
		return err
	})
	if err != nil {
		b.Fatal(err)
	}
	return spent
}
