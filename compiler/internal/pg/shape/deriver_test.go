package shape

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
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
	tx := begin(t, db)
	const setup = "CREATE ROLE shape_nobody; SET LOCAL ROLE shape_nobody; SET LOCAL search_path = ''; SET TRANSACTION READ ONLY"
	if _, err := tx.Exec(t.Context(), setup); err != nil {
		t.Fatal(err)
	}

	s, err := deriveIn(t, tx, "hidden.missing", "data")
	if s != nil || err != nil {
		t.Errorf("a missing relation gave %s, %v", notation(s), err)
	}
	s, err = deriveIn(t, tx, "hidden.v", "data")
	want := "{w:{doc:? n:int4} é:" + authorShape + "}"
	if err != nil || notation(s) != want {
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

func begin(t *testing.T, db *pgxpool.Pool) pgx.Tx {
	t.Helper()
	tx, err := db.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tx.Rollback(context.Background()) })
	return tx
}

// A meteredTx counts the catalog's round trips, each of which asks for the connection once. It aborts the transaction just
// before the one numbered failAt.
type meteredTx struct {
	pgx.Tx
	reads, failAt int
}

func (tx *meteredTx) Conn() *pgx.Conn {
	tx.reads++
	if tx.reads == tx.failAt {
		_, _ = tx.Exec(context.Background(), "SELECT 1 / 0")
	}
	return tx.Tx.Conn()
}

func TestAFailedReadIsReportedAndDoesNotAffectTheNextAttempt(t *testing.T) {
	t.Parallel()
	db := fixture(t)
	for failAt := 1; failAt <= 5; failAt++ {
		tx := begin(t, db)
		_, err := deriveIn(t, &meteredTx{Tx: tx, failAt: failAt}, "v_author", "data")
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != pgerrcode.InFailedSQLTransaction {
			t.Errorf("read %d failed, but the error is %v", failAt, err)
		}
		if err := tx.Rollback(t.Context()); err != nil {
			t.Fatal(err)
		}
		if got := notation(derive(t, db, "v_author", "data")); got != authorShape {
			t.Errorf("after read %d failed: got %s", failAt, got)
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

	tx := &meteredTx{Tx: begin(t, pool)}
	s, err := deriveIn(t, tx, "top", "data")
	if err != nil {
		t.Fatal(err)
	}
	for range levels {
		s = s.Keys["r"]
	}
	if got, want := notation(s), "number|boolean"; got != want {
		t.Errorf("the innermost value is %s, want %s", got, want)
	}
	if tx.reads > levels+10 {
		t.Errorf("%d round trips for %d views", tx.reads, levels)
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
