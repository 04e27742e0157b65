package catalog_test

import (
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

const shop = `
	CREATE DOMAIN quantity AS int;
	CREATE TABLE customer (id int PRIMARY KEY, dropped int, name text NOT NULL, counts quantity[]);
	ALTER TABLE customer DROP dropped;
	COMMENT ON COLUMN customer.name IS 'In full';
	CREATE INDEX ON customer (name, lower(name)) INCLUDE (id) WHERE id > 0;

	CREATE TABLE sale (customer_id int REFERENCES customer, day date) PARTITION BY RANGE (day);
	CREATE TABLE sale_rest PARTITION OF sale DEFAULT;
	CREATE POLICY recent ON sale FOR SELECT USING (day > current_date);
	CREATE TRIGGER same BEFORE UPDATE ON customer FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();

	CREATE FUNCTION sales(who int, since date DEFAULT '2020-01-02', OUT n bigint) STABLE RETURN (SELECT count(*) FROM sale);
	CREATE VIEW v_customer AS SELECT id, sales(id) FROM customer;
	CREATE VIEW v_top AS TABLE v_customer;`

// A countingTx counts the catalog's round trips, each of which asks for the connection once.
type countingTx struct {
	pgx.Tx
	reads int
}

func (tx *countingTx) Conn() *pgx.Conn {
	tx.reads++
	return tx.Tx.Conn()
}

// load creates the shop, runs a script in a transaction, and loads the catalog in that transaction.
func load(t *testing.T, script string, callers ...string) (*catalog.Catalog, *countingTx) {
	t.Helper()
	begun, err := pgtest.Pool(t, shop).Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = begun.Rollback(context.Background()) })
	tx := &countingTx{Tx: begun}
	if _, err := tx.Exec(t.Context(), script); err != nil {
		t.Fatal(err)
	}
	cat, err := catalog.Load(t.Context(), tx, callers)
	if err != nil {
		t.Fatal(err)
	}
	return cat, tx
}

// expect compares values with what fmt.Println would print for them.
func expect(t *testing.T, want string, values ...any) {
	t.Helper()
	if got := fmt.Sprintln(values...); got != want+"\n" {
		t.Errorf("got %swant %s", got, want)
	}
}

func TestTheModelDescribesRelationsAndFunctions(t *testing.T) {
	t.Parallel()
	cat, _ := load(t, "SET LOCAL DateStyle = German")
	customer, sale := cat.RelationBySQL("public.customer"), cat.RelationBySQL("public.sale")

	name, counts := customer.ColumnByNumber(3), customer.Column("counts")
	expect(t, "name In full true <nil>", name.Name, name.Comment, customer.NeverNull(name), customer.ColumnByNumber(2))
	expect(t, "quantity[] public.quantity int4", counts.Type.Display, counts.Type.ArrayOf.SQL, counts.Type.Elem().Builtin())

	index := customer.Indexes()[1]
	expect(t, "[1] btree [3 0] true false", customer.PrimaryKey(), index.Method, index.Columns, index.Partial, index.Unique)

	key, partition := sale.ForeignKeys()[0], sale.Children[0]
	expect(t, "[customer_id] customer [1] false", sale.ColumnNames(key.Columns), key.Target.Name, key.TargetColumns, key.Derived)
	expect(t, "sale_rest true true", partition.Name, partition.Ancestors()[0] == sale, partition.ForeignKeys()[0].Derived)

	policy, trigger := sale.Policies()[0], customer.Triggers()[0]
	expect(t, "true true", policy.FiltersReads(), policy.Using.References().ReadsClock)
	expect(t, "same suppress_redundant_updates_trigger true", trigger.SQL, trigger.Function.Name, trigger.Events == catalog.OnUpdate)

	f := cat.FunctionsNamed("sales")[0]
	expect(t, "public.sales(who integer, since date, OUT n bigint) 1 '2020-01-02'::date", f.Signature, f.RequiredParams(), f.Params[1].Default())
	expect(t, "sale <nil>", cat.Relation(f.Body().Tree.References().Relations[0]).Name, cat.Err())
}

func TestPrivilegesAreThoseOfTheCallers(t *testing.T) {
	t.Parallel()
	cat, _ := load(t, `CREATE ROLE shop_clerk; CREATE ROLE shop_guest; GRANT SELECT ON sale TO shop_clerk; GRANT SELECT (id) ON customer TO shop_guest`,
		"shop_clerk", "shop_guest", "No such role")
	clerk, guest := cat.Callers[0], cat.Callers[1]
	customer, sale := cat.RelationBySQL("public.customer"), cat.RelationBySQL("public.sale")

	expect(t, `shop_clerk, shop_guest, "No such role" 0`, cat.CallersSQL(), cat.Callers[2].OID)
	expect(t, "true false true", sale.Readers.Has(clerk), sale.Readers.Has(guest), sale.Column("day").Readable)
	expect(t, "false true", customer.Readers.Has(guest), customer.ColumnReaders.Has(guest))
	expect(t, "true false", customer.Column("id").Readable, customer.Column("name").Readable)
}

func TestPreloadReadsEverythingThatAViewRefersTo(t *testing.T) {
	t.Parallel()
	cat, tx := load(t, "SELECT")
	expect(t, "2", tx.reads)
	cat.Preload([]uint32{cat.RelationBySQL("public.v_top").OID}, nil)

	before := tx.reads
	called := cat.Function(cat.RelationBySQL("public.v_customer").Query().References().Functions[0])
	aggregate := cat.Function(called.Body().Tree.References().Functions[0])
	expect(t, "sales count 0", called.Name, aggregate.Name, len(cat.RelationBySQL("public.sale").Definition().Rules))
	if tx.reads != before {
		t.Errorf("%d more round trips after Preload", tx.reads-before)
	}
}

func TestAfterAFailedReadTheCatalogReportsItAndSendsNothingMore(t *testing.T) {
	t.Parallel()
	cat, tx := load(t, "SELECT")
	if _, err := tx.Exec(t.Context(), "SELECT 1 / 0"); err == nil {
		t.Fatal("the transaction was not aborted")
	}
	view := cat.RelationBySQL("public.v_top")
	if view.Columns() != nil || cat.Err() == nil {
		t.Fatalf("got the columns %v and the error %v", view.Columns(), cat.Err())
	}
	before := tx.reads
	if view.Query() != nil || view.Indexes() != nil || tx.reads != before {
		t.Errorf("%d more round trips after the failure", tx.reads-before)
	}
}

func TestTheColumnsOfPostgreSQLsOwnRelationsAreReadOnlyOnDemand(t *testing.T) {
	t.Parallel()
	cat, tx := load(t, "SELECT")
	cat.Constraints()
	before := tx.reads
	expect(t, "relname 1", cat.RelationBySQL("pg_catalog.pg_class").ColumnByNumber(2).Name, tx.reads-before)
}

func TestTryTakesOneRoundTripAndLeavesTheTransactionAsItWas(t *testing.T) {
	t.Parallel()
	cat, tx := load(t, "CREATE ROLE shop_trier")
	before := tx.reads
	values, refusal, err := cat.Try(t.Context(), "shop_trier", "SELECT current_user::text")
	expect(t, "[shop_trier] true <nil> 1", values, refusal == nil, err, tx.reads-before)

	values, refusal, err = cat.Try(t.Context(), "shop_trier", "SELECT (1 / n)::text FROM generate_series(1, 0, -1) n")
	expect(t, "[] 22012 <nil>", values, refusal.Code, err)
	values, _, err = cat.Try(t.Context(), cat.Role, "SELECT quote_ident(current_user)")
	expect(t, "["+cat.Role+"] <nil>", values, err)
}
