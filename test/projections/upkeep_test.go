package projections_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const shopTables = `
CREATE TABLE country (code text PRIMARY KEY, name text NOT NULL);
CREATE TABLE customer (pk int PRIMARY KEY, country varchar(2) REFERENCES country ON UPDATE CASCADE, name text NOT NULL, note text, deleted boolean NOT NULL DEFAULT false);
CREATE TABLE purchase (pk bigint PRIMARY KEY, id int NOT NULL UNIQUE, customer int REFERENCES customer ON DELETE SET NULL, deleted boolean NOT NULL DEFAULT false);
CREATE TABLE line (pk int PRIMARY KEY, purchase int NOT NULL REFERENCES purchase ON DELETE CASCADE ON UPDATE CASCADE, buyer int, price numeric NOT NULL);
CREATE TABLE tag (name text PRIMARY KEY, label text NOT NULL);
CREATE TABLE tagged (purchase int REFERENCES purchase ON DELETE CASCADE ON UPDATE CASCADE, tag text REFERENCES tag ON DELETE CASCADE, PRIMARY KEY (purchase, tag));
CREATE TABLE band (price numeric PRIMARY KEY, name text NOT NULL);
CREATE INDEX ON customer (country); CREATE INDEX ON purchase (customer); CREATE INDEX ON tagged (tag);
CREATE INDEX ON line (purchase); CREATE INDEX ON line (buyer); CREATE INDEX ON line (price);
INSERT INTO country VALUES ('fr', 'France'), ('de', 'Germany');
INSERT INTO customer VALUES (1, 'fr', 'Ann'), (2, 'de', 'Ben'), (3, NULL, 'Cy');
INSERT INTO purchase SELECT n, n + 100, nullif(n % 4, 0) FROM generate_series(1, 8) n;
INSERT INTO line SELECT n, n % 7 + 1, n % 3 + 1, n % 6 FROM generate_series(1, 40) n;
INSERT INTO tag VALUES ('a', 'A'), ('b', 'B');
INSERT INTO tagged VALUES (1, 'a'), (1, 'b'), (2, 'a');
INSERT INTO band VALUES (5.00, 'five');
CREATE VIEW v_customer AS SELECT c.pk, jsonb_build_object('name', c.name, 'country', n.name,
  'purchases', (SELECT count(*) FROM purchase p WHERE p.customer = c.pk)) AS data
FROM customer c LEFT JOIN country n ON n.code = c.country WHERE NOT c.deleted;
`

var shopViews = map[string]string{
	"inner joins": `SELECT p.id, c.name, n.name AS country FROM purchase p JOIN customer c ON c.pk = p.customer JOIN country n ON n.code = c.country`,
	"outer joins": `SELECT p.id, c.name, n.name AS country FROM purchase p LEFT JOIN customer c ON c.pk = p.customer LEFT JOIN country n ON n.code = c.country`,
	"children":    `SELECT p.id, jsonb_agg(l.price ORDER BY l.pk) AS prices FROM purchase p LEFT JOIN line l ON l.purchase = p.pk GROUP BY p.id`,
	"sums":        `SELECT p.id, (SELECT sum(price) FROM line l WHERE l.purchase = p.pk), EXISTS (SELECT FROM tagged t WHERE t.purchase = p.pk) FROM purchase p`,
	"the latest five": `SELECT p.id, (SELECT jsonb_agg(jsonb_build_array(l.price, c.data) ORDER BY l.pk)
		FROM (SELECT * FROM line WHERE purchase = p.pk ORDER BY pk DESC LIMIT 5) l JOIN v_customer c ON c.pk = l.buyer) AS latest FROM purchase p`,
	"many to many": `SELECT p.id, ARRAY(SELECT g.label FROM tagged t JOIN tag g ON g.name = t.tag WHERE t.purchase = p.pk ORDER BY 1) AS labels FROM purchase p`,
	"soft deletes": `SELECT p.id, c.data AS customer FROM purchase p JOIN v_customer c ON c.pk = p.customer WHERE NOT p.deleted`,
	"whole rows":   `SELECT p.id, to_jsonb(c) AS customer FROM purchase p LEFT JOIN customer c ON c.pk = p.customer`,
	"numeric keys": `SELECT l.pk AS id, b.name FROM line l LEFT JOIN band b ON b.price = l.price`,
	"groups":       `SELECT purchase AS id, count(*), max(price) FROM line GROUP BY purchase`,
	"distinct on":  `SELECT DISTINCT ON (purchase) purchase AS id, price FROM line ORDER BY purchase, price DESC, pk`,
	"a union":      `SELECT id, 'purchase' AS kind FROM purchase WHERE NOT deleted UNION ALL SELECT pk, name FROM customer`,
	"a lateral":    `SELECT p.id, l.price FROM purchase p LEFT JOIN LATERAL (SELECT price FROM line WHERE purchase = p.pk ORDER BY pk LIMIT 1) l ON true`,
	"text keys":    `SELECT n.code AS id, (SELECT count(*) FROM customer c JOIN purchase p ON p.customer = c.pk WHERE c.country = n.code) FROM country n`,
}

var shopWrites = []string{
	`UPDATE country SET name = 'Francia' WHERE code = 'fr'`,
	`UPDATE country SET code = 'dd' WHERE code = 'de'`,
	`UPDATE customer SET name = name || '!', note = 'n'`,
	`UPDATE customer SET country = 'fr' WHERE pk = 3`,
	`INSERT INTO purchase VALUES (9, 109, 1)`,
	`INSERT INTO line VALUES (41, 9, 2, 5.0), (42, 1, 1, 7)`,
	`INSERT INTO band VALUES (7.000, 'seven')`,
	`UPDATE line SET price = 5.000 WHERE pk = 41`,
	`UPDATE line SET purchase = 8 WHERE purchase = 2`,
	`UPDATE purchase SET customer = 2 WHERE pk IN (1, 4)`,
	`UPDATE purchase SET id = 200, pk = 20 WHERE pk = 1`,
	`UPDATE purchase SET deleted = true WHERE pk = 3`,
	`UPDATE customer SET deleted = true WHERE pk = 2`,
	`UPDATE customer SET deleted = false`,
	`UPDATE tag SET label = 'Z' WHERE name = 'a'`,
	`DELETE FROM tag WHERE name = 'b'`,
	`INSERT INTO customer VALUES (1, 'dd', 'Ada'), (4, 'fr', 'Di') ON CONFLICT (pk) DO UPDATE SET name = excluded.name, country = excluded.country`,
	`WITH p AS (INSERT INTO purchase VALUES (10, 110, 4) RETURNING pk) INSERT INTO line SELECT 43, pk, 4, 1 FROM p`,
	`WITH gone AS (DELETE FROM purchase WHERE pk = 5 RETURNING id) INSERT INTO purchase SELECT 11, id, 3 FROM gone`,
	`DELETE FROM purchase WHERE pk = 6`,
	`DELETE FROM customer WHERE pk = 1`,
	`INSERT INTO purchase SELECT n, n + 1000, 2 FROM generate_series(100, 700) n`,
	`INSERT INTO line SELECT n, n, 3, n FROM generate_series(100, 700) n`,
	`UPDATE customer SET name = 'Many' WHERE pk IN (2, 3)`,
	`BEGIN; SET LOCAL session_replication_role = replica; UPDATE line SET price = 0 WHERE pk < 200; COMMIT`,
	`BEGIN; UPDATE customer SET name = 'Kept'; SAVEPOINT s; DELETE FROM purchase; ROLLBACK TO s; COMMIT`,
	`TRUNCATE line`,
	`TRUNCATE country CASCADE`,
}

func TestEachKindOfViewStaysEqualThroughEachKindOfWrite(t *testing.T) {
	t.Parallel()
	for name, query := range shopViews {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := gw.NewFrom(t, []string{shopTables}, projectItem, "CREATE VIEW v_item AS "+query)
			for _, d := range g.Diagnostics {
				t.Error(d)
			}
			expectEqual(t, g, "filling")
			for _, write := range shopWrites {
				g.Exec(t, write)
				expectEqual(t, g, write)
			}
		})
	}
}

func TestWritesThroughAParentOrAPartitionAreKept(t *testing.T) {
	t.Parallel()
	g := gw.New(t, projectItem, `
		CREATE TABLE account (id int PRIMARY KEY);
		CREATE TABLE entry (account int NOT NULL, year int NOT NULL, amount int NOT NULL) PARTITION BY LIST (year);
		CREATE TABLE entry_1 PARTITION OF entry FOR VALUES IN (1);
		CREATE TABLE entry_2 PARTITION OF entry FOR VALUES IN (2);
		CREATE INDEX ON entry (account);
		INSERT INTO account VALUES (1), (2);
		CREATE VIEW v_item AS SELECT id, (SELECT sum(amount) FROM entry e WHERE e.account = a.id) AS total,
		  (SELECT count(*) FROM entry_2 e WHERE e.account = a.id) AS recent FROM account a`)
	for _, write := range []string{
		`INSERT INTO entry VALUES (1, 1, 5), (2, 2, 7)`,
		`INSERT INTO entry_1 VALUES (2, 1, 1)`,
		`UPDATE entry SET year = 2 WHERE account = 1`,
		`UPDATE entry_2 SET amount = amount + 1`,
		`TRUNCATE entry_2`,
		`DELETE FROM entry`,
	} {
		g.Exec(t, write)
		expectEqual(t, g, write)
	}
}

func TestAWritersSettingsDoNotChangeWhatIsStored(t *testing.T) {
	t.Parallel()
	g := gw.New(t, projectItem, `
		CREATE TABLE sample (id int PRIMARY KEY, at timestamptz, span interval, ratio float8, raw bytea);
		CREATE VIEW v_item AS SELECT id, at::date AS day, jsonb_build_array(at, at::text, span, ratio, raw) AS parts FROM sample`)
	const odd = `BEGIN; SET LOCAL TimeZone = 'Pacific/Kiritimati'; SET LOCAL DateStyle = German; SET LOCAL IntervalStyle = iso_8601;
		SET LOCAL extra_float_digits = -5; SET LOCAL bytea_output = escape; SET LOCAL search_path = pg_catalog;`
	for _, write := range []string{
		`INSERT INTO public.sample VALUES (1, '2020-01-02 20:00Z', '3 days', 1.0 / 3, 'a')`,
		`UPDATE public.sample SET ratio = ratio + 1e-15`,
	} {
		g.Exec(t, odd+write+"; COMMIT")
		expectEqual(t, g, write)
	}
}

func TestAnUpdateOfAColumnThatTheViewDoesNotReadLocksAndComputesNothing(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{shopTables}, projectItem, "CREATE VIEW v_item AS "+shopViews["soft deletes"])
	touched := func(write string) string {
		tx, err := g.Pool.Begin(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer tx.Rollback(t.Context()) //nolint:errcheck // nothing is meant to be kept
		var relations string
		if _, err := tx.Exec(t.Context(), write); err != nil {
			t.Fatal(err)
		}
		const locked = `SELECT concat(array_agg(relation::regclass)) FROM pg_locks WHERE pid = pg_backend_pid() AND relation::regclass::text LIKE '%v_item'`
		if err := tx.QueryRow(t.Context(), locked).Scan(&relations); err != nil {
			t.Fatal(err)
		}
		return relations
	}
	gw.Lacks(t, touched(`UPDATE customer SET note = 'unread', name = name`), "v_item")
	gw.Contains(t, touched(`UPDATE customer SET name = 'read'`), "tv_item")
}

func TestAViewWithARepeatedOrMissingIDFailsTheWrite(t *testing.T) {
	t.Parallel()
	g := gw.New(t, projectItem, `
		CREATE TABLE loose (id int, n int); CREATE INDEX ON loose (id);
		INSERT INTO loose VALUES (1, 1);
		CREATE VIEW v_item AS TABLE loose`)
	for write, want := range map[string]string{`INSERT INTO loose VALUES (1, 1)`: "several rows with the id 1", `INSERT INTO loose VALUES (NULL, 2)`: "has no id"} {
		_, err := g.Pool.Exec(t.Context(), write)
		gw.Contains(t, err, want)
	}
	expectEqual(t, g, "the refusals")
}

func TestAViewThatCannotBeFilledDoesNotFailWrites(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, `CREATE TABLE loose (id int); CREATE INDEX ON loose (id); INSERT INTO loose VALUES (7), (7); CREATE VIEW v_item AS TABLE loose`)
	script, _, err := compiler.CaptureSQL(t.Context(), pool, gw.Project(t, projectItem))
	if err == nil {
		_, err = pool.Exec(t.Context(), "SET LOCAL fraiseql.defer_fill = on;"+script)
	}
	if err != nil {
		t.Fatal(err)
	}
	_, err = pool.Exec(t.Context(), `SELECT fraiseql_capture.fill_projection('public.tv_item', 500)`)
	gw.Contains(t, err, "several rows with the id 7")
	if _, err := pool.Exec(t.Context(), `INSERT INTO loose VALUES (7)`); err != nil {
		t.Error(err)
	}
}

func TestAUsersOwnTriggerCannotWriteTheTable(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{shopTables}, projectItem, "CREATE VIEW v_item AS "+shopViews["inner joins"])
	g.Exec(t, `
		CREATE FUNCTION by_hand() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE tv_item SET name = 'by hand'; RETURN NULL; END $$;
		CREATE TRIGGER z_by_hand AFTER UPDATE ON customer EXECUTE FUNCTION by_hand()`)
	for _, write := range []string{`UPDATE customer SET note = 'unread'`, `UPDATE customer SET name = 'read'`} {
		_, err := g.Pool.Exec(t.Context(), write)
		gw.Contains(t, err, "tv_item is a projection")
	}
	expectEqual(t, g, "the refusals")
}

func TestWritesSucceedAfterARestoreOfTheSchemaAlone(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{shopTables}, projectItem, "CREATE VIEW v_item AS "+shopViews["inner joins"])
	g.Exec(t, `TRUNCATE fraiseql_capture.projections, fraiseql_capture.writers, fraiseql_capture.serializable_writers`)
	g.Exec(t, `UPDATE customer SET name = 'Restored'`)
	gw.Capture(t, g.Pool, gw.Project(t, projectItem))
	expectEqual(t, g, "applying the script")
	g.ExpectValue(t, `SELECT count(*) FROM fraiseql_capture.writers`, "128")
}
