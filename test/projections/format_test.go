package projections_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// fixtureSettings are those that the fixture's rows were computed under. Any others would call for a rebuild.
const fixtureSettings = `DO $$ DECLARE setting text; BEGIN
	FOREACH setting IN ARRAY ARRAY['TimeZone = ''UTC''', 'lc_monetary = ''C''', 'lc_numeric = ''C''', 'lc_time = ''C''', 'default_text_search_config = ''pg_catalog.simple''']
	LOOP
		EXECUTE format('ALTER DATABASE %I SET %s', current_database(), setting);
	END LOOP;
END $$`

// The fixture is a dump of a database that the first release with projections installed, and its artifact. Never regenerate it.
func TestTheFirstStoredFormatIsServedKeptAndUpgraded(t *testing.T) {
	t.Parallel()
	const artifact = "testdata/v1/schema.compiled.json"
	pool := pgtest.Pool(t, fixtureSettings, gw.ReadFile(t, "testdata/v1/dump.sql"))
	g := gw.Serve(t, &compiler.Result{Artifact: []byte(gw.ReadFile(t, artifact))}, pool)

	// Only a server that reads the table can return this title.
	g.Exec(t, "SET LOCAL fraiseql_capture.filling = on; UPDATE tv_item SET title = 'Stored' WHERE id = 1")
	gw.Eventually(t, func() string { return g.Do(t, `{ item(id: 1) { title } }`).Get("data.item.title").String() }, "Stored")
	g.Exec(t, "UPDATE book SET title = 'First' WHERE id = 1")
	expectKept(t, g)

	before := g.Value(t, fillState)
	gw.Capture(t, pool, artifact)
	g.ExpectValue(t, fillState, before)
	expectKept(t, g)
	for _, d := range g.Verify(t) {
		t.Error(d)
	}
}
