package shape

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

const authorShape = "{id:int4 name:text}"

func TestShapesFollowTheCatalog(t *testing.T) {
	t.Parallel()
	db := fixture(t, `
		CREATE MATERIALIZED VIEW unpopulated AS SELECT data FROM v_author WITH NO DATA;

		CREATE VIEW altered AS SELECT to_jsonb(p) AS doc FROM post p;
		ALTER VIEW altered RENAME doc TO data;
		ALTER TABLE post RENAME title TO heading;
		ALTER TABLE post ADD draft bool;

		CREATE VIEW cyclic AS SELECT NULL::jsonb AS data;
		CREATE VIEW back AS TABLE cyclic;
		CREATE OR REPLACE VIEW cyclic AS SELECT jsonb_build_object('a', data) AS data FROM back;`)
	for _, c := range []struct{ relation, column, want string }{
		{"author", "name", "text"},
		{"extra", "doc", "?"},
		{"author", "missing", "?"},
		{"unpopulated", "data", authorShape},
		{"altered", "data", "{author:int4 draft:bool heading:text id:int4}"},
		{"cyclic", "data", "{a:?}"},
	} {
		if got := notation(derive(t, db, c.relation, c.column)); got != c.want {
			t.Errorf("%s.%s: got %s, want %s", c.relation, c.column, got, c.want)
		}
	}
}

func TestAnUnprivilegedReadOnlyTransactionIsEnough(t *testing.T) {
	t.Parallel()
	db := fixture(t, `
		CREATE SCHEMA hidden;
		CREATE VIEW hidden.v AS SELECT jsonb_build_object('é', data, 'w', wrap(1, opaque(1))) AS data FROM v_author`)
	view := oidOf(t, db, "hidden.v")
	tx, err := db.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = tx.Rollback(t.Context()) }()
	const setup = "CREATE ROLE shape_nobody; SET LOCAL ROLE shape_nobody; SET LOCAL search_path = ''; SET TRANSACTION READ ONLY"
	if _, err := tx.Exec(t.Context(), setup); err != nil {
		t.Fatal(err)
	}

	d := NewDeriver(tx)
	if s, err := d.Column(t.Context(), 1, "data"); s != nil || err != nil {
		t.Errorf("a missing relation gave %s, %v", notation(s), err)
	}
	s, err := d.Column(t.Context(), view, "data")
	if want := "{w:{doc:? n:int4} é:" + authorShape + "}"; err != nil || notation(s) != want {
		t.Errorf("got %s, %v; want %s", notation(s), err, want)
	}
}

func TestKeysInAnotherEncodingLeaveAnObjectOpen(t *testing.T) {
	t.Parallel()
	admin := pgtest.Pool(t, "CREATE DATABASE shape_latin1 TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'")
	defer func() { _, _ = admin.Exec(t.Context(), "DROP DATABASE shape_latin1 (FORCE)") }()
	config := admin.Config()
	config.ConnConfig.Database = "shape_latin1"
	config.ConnConfig.RuntimeParams["client_encoding"] = "UTF8"
	db, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()

	// In LATIN1 this key has the bytes that é has in UTF-8.
	if _, err := db.Exec(t.Context(), `CREATE VIEW v AS SELECT jsonb_build_object('Ã©', 1, 'a', '{"Ã©": 1}'::jsonb) AS data`); err != nil {
		t.Fatal(err)
	}
	if got, want := notation(derive(t, db, "v", "data")), "{a:{...} ...}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// meteredDB counts queries, and fails the one numbered failAt.
type meteredDB struct {
	Querier
	queries, failAt int
}

var errDown = errors.New("database is down")

func (db *meteredDB) Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error) {
	db.queries++
	if db.queries == db.failAt {
		return nil, errDown
	}
	return db.Querier.Query(ctx, sql, args...)
}

func TestAFailedReadIsReportedAndNotRemembered(t *testing.T) {
	t.Parallel()
	db := fixture(t)
	view := oidOf(t, db, "v_author")
	for failAt := 1; failAt <= 5; failAt++ {
		d := NewDeriver(&meteredDB{Querier: db, failAt: failAt})
		if _, err := d.Column(t.Context(), view, "data"); !errors.Is(err, errDown) {
			t.Errorf("query %d failed, but the error is %v", failAt, err)
		}
		if s, err := d.Column(t.Context(), view, "data"); err != nil || notation(s) != authorShape {
			t.Errorf("after query %d failed: got %s, %v", failAt, notation(s), err)
		}
	}
}

func TestViewsThatDoubleAtEachLevelAreDerivedOnceEach(t *testing.T) {
	t.Parallel()
	const levels = 60
	var views strings.Builder
	views.WriteString(`CREATE VIEW v0 AS SELECT '1'::jsonb AS x, 'true'::jsonb AS y;`)
	for i := range levels {
		fmt.Fprintf(&views, `CREATE VIEW v%d AS
			SELECT jsonb_build_object('l', x, 'r', x) AS x, jsonb_build_object('l', y, 'r', y) AS y FROM v%d;`, i+1, i)
	}
	fmt.Fprintf(&views, "CREATE VIEW top AS SELECT jsonb_strip_nulls(coalesce(x, y)) AS data FROM v%d", levels)
	pool := pgtest.Pool(t, views.String())

	db := &meteredDB{Querier: pool}
	s, err := NewDeriver(db).Column(t.Context(), oidOf(t, pool, "top"), "data")
	if err != nil {
		t.Fatal(err)
	}
	for range levels {
		s = s.Keys["r"]
	}
	if got, want := notation(s), "number|boolean"; got != want {
		t.Errorf("the innermost value is %s, want %s", got, want)
	}
	if db.queries > levels+10 {
		t.Errorf("%d queries for %d views", db.queries, levels)
	}
}

func TestUnionsThatMultiplyGiveUpRatherThanHang(t *testing.T) {
	t.Parallel()
	const levels = 40
	var views strings.Builder
	views.WriteString(`CREATE VIEW v0 AS SELECT '1'::jsonb AS x, 'true'::jsonb AS y;`)
	for i := range levels {
		fmt.Fprintf(&views, `CREATE VIEW v%d AS SELECT
			jsonb_build_object('l', coalesce(x, y), 'r', coalesce(y, x), 'n', 1) AS x,
			jsonb_build_object('l', coalesce(y, x), 'r', x) AS y FROM v%d;`, i+1, i)
	}
	s := derive(t, pgtest.Pool(t, views.String()), fmt.Sprint("v", levels), "x")
	if got, want := notation(s.Keys["n"]), "int4"; got != want {
		t.Errorf("the key outside the unions is %s, want %s", got, want)
	}
}
