package events_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// later runs a transaction in the background, and returns a function that waits for its error.
func (s *shop) later(t *testing.T, level pgx.TxIsoLevel, statements string) func() error {
	done := make(chan error, 1)
	go func() { done <- s.transact(t, level, statements) }()
	return func() error { return <-done }
}

func (s *shop) transact(t *testing.T, level pgx.TxIsoLevel, statements string) error {
	return pgx.BeginTxFunc(t.Context(), s.Pool, pgx.TxOptions{IsoLevel: level}, func(tx pgx.Tx) error {
		_, err := tx.Exec(t.Context(), statements)
		return err
	})
}

func TestThePositionsOfAnEntitysEventsFollowTheirCommits(t *testing.T) {
	t.Parallel()
	s := newShop(t, `
[mutations.remind]
returns = "Order"

[events.reminded]
mutations = "remind"
select = "{ lineCount }"
`+orderChanged, `INSERT INTO tb_order VALUES (1, 1), (2, 1);
CREATE FUNCTION fn_remind() RETURNS mutation_response LANGUAGE sql
AS $$ SELECT jsonb_populate_record(NULL::mutation_response, '{"status": "success", "entity_id": 1}') $$;`)
	g := s.record(t, runtime.Options{})

	// The mutation locks no row, so only the lock on its key keeps the other transaction from committing an event before it.
	tx := s.begin(t, pgx.ReadCommitted, "")
	g.Execute(t, runtime.Request{Query: "mutation { remind { __typename } }", Tx: tx})
	s.Exec(t, "UPDATE tb_order SET total = 2 WHERE id = 2") // another entity does not wait
	wait := s.later(t, pgx.ReadCommitted, "INSERT INTO tb_line (order_id, sku) VALUES (1, 'a')")
	s.awaitWaiter(t)
	commit(t, tx)
	if err := wait(); err != nil {
		t.Fatal(err)
	}
	s.expect(t, `reminded Order:1 {"lineCount": 0}`, `orderChanged UPDATED Order:2 {"total": 2, "lineCount": 0}`, `orderChanged UPDATED Order:1 {"total": 0, "lineCount": 1}`)

	// A worker that holds or changes the entity's earlier jobs keeps no writer waiting, and fails none at any level.
	for i, level := range []pgx.TxIsoLevel{pgx.ReadCommitted, pgx.RepeatableRead, pgx.Serializable} {
		s.Exec(t, "UPDATE tb_order SET total = total + 1 WHERE id = 1")
		writer := s.begin(t, level, "UPDATE tb_order SET total = total + 1 WHERE id = 1")
		s.Exec(t, "UPDATE fraiseql_events.river_job SET state = 'running'")
		worker := s.begin(t, pgx.ReadCommitted, "UPDATE fraiseql_events.river_job SET state = 'completed', finalized_at = now()")
		commit(t, writer)
		commit(t, worker)
		s.ExpectValue(t, "SELECT args ->> 'data' FROM fraiseql_events.river_job WHERE state = 'available'", fmt.Sprintf(`{"total": %d, "lineCount": 1}`, 2*i+2))
		s.Exec(t, "DELETE FROM fraiseql_events.river_job")
	}
}

func TestANewEntityDoesNotMissAConcurrentChangeToWhatItJoins(t *testing.T) {
	t.Parallel()
	s := newShop(t, "[events.orderChanged]\ntype = \"Order\"\nselect = \"{ buyer { email } }\"\n")
	event := func(operation string, id int, email string) string {
		return fmt.Sprintf(`orderChanged %s Order:%d {"buyer": {"id": 1, "email": %q}}`, operation, id, email)
	}
	insert := s.begin(t, pgx.ReadCommitted, "INSERT INTO tb_order VALUES (1, 1)")
	wait := s.later(t, pgx.ReadCommitted, "UPDATE tb_customer SET email = 'a' WHERE id = 1")
	s.awaitWaiter(t)
	commit(t, insert)
	if err := wait(); err != nil {
		t.Fatal(err)
	}
	s.expect(t, event("CREATED", 1, "ann@example.com"), event("UPDATED", 1, "a"))

	// An old snapshot cannot see the new order, so the rename fails rather than give no event for it.
	rename := s.begin(t, pgx.RepeatableRead, "SELECT 1")
	s.Exec(t, "INSERT INTO tb_order VALUES (2, 1)")
	_, err := rename.Exec(t.Context(), "UPDATE tb_customer SET email = 'b' WHERE id = 1")
	gw.Contains(t, err, "concurrent change to public.v_order", pgerrcode.SerializationFailure)
	_ = rename.Rollback(t.Context())
	gw.Contains(t, s.transact(t, pgx.RepeatableRead, "TRUNCATE tb_line"), "TRUNCATE of tb_line needs READ COMMITTED")
	s.expect(t, event("CREATED", 2, "a"))
}

func TestAnOldSnapshotGivesNoEventForAnEntityThatHasBeenDeleted(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderChanged, "INSERT INTO tb_order VALUES (1, 1)")
	rename := s.begin(t, pgx.RepeatableRead, "UPDATE tb_customer SET email = 'a' WHERE id = 1")
	s.Exec(t, "DELETE FROM tb_order")
	gw.Contains(t, fmt.Sprint(rename.Commit(t.Context())), pgerrcode.SerializationFailure)
	s.expect(t, `orderChanged DELETED Order:1 {"total": 0, "lineCount": 0}`)
}

// A receiver that applies the events of each order in turn must meet no impossible step, and must end with the view's rows.
func TestTheEventsOfConcurrentWritersReplayToTheView(t *testing.T) {
	t.Parallel()
	s := newShop(t, "[events.orderChanged]\ntype = \"Order\"\nselect = \"{ total lineCount buyer { id email } }\"\n", "DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET deadlock_timeout = 20', current_database()); END $$")
	writes := []string{
		"INSERT INTO tb_order VALUES (%d, 1 + %d %% 2) ON CONFLICT DO NOTHING",
		"UPDATE tb_order SET total = %[2]d WHERE id = %[1]d",
		"UPDATE tb_order SET fk_customer = 1 + %[2]d %% 2 WHERE id = %[1]d",
		"INSERT INTO tb_line (order_id, sku) SELECT id, '%[2]d' FROM tb_order WHERE id = %[1]d",
		"DELETE FROM tb_line WHERE order_id = %d AND id %% 3 = %d %% 3",
		"DELETE FROM tb_order WHERE id = %d AND %d %% 2 = 0",
		"UPDATE tb_customer SET email = '%[2]d' WHERE id = 1 + %[1]d %% 2",
	}
	var writers sync.WaitGroup
	for seed, level := range []pgx.TxIsoLevel{pgx.ReadCommitted, pgx.ReadCommitted, pgx.RepeatableRead, pgx.Serializable} {
		writers.Go(func() {
			random := rand.New(rand.NewPCG(uint64(seed), 0))
			for range 80 {
				var statements string
				for range 1 + random.IntN(2) {
					statements += fmt.Sprintf(writes[random.IntN(len(writes))], random.IntN(4), random.IntN(100)) + ";"
				}
				err := s.transact(t, level, statements)
				refusal, _ := errors.AsType[*pgconn.PgError](err)
				if err != nil && (refusal == nil || !pgerrcode.IsTransactionRollback(refusal.Code) && refusal.Code != pgerrcode.ForeignKeyViolation) {
					t.Errorf("%s: %v", statements, err)
				}
			}
		})
	}
	writers.Wait()

	const steps = `WITH steps AS (
		SELECT args ->> 'key' AS key, args ->> 'operation' AS operation, (args ->> 'data')::jsonb AS data, lead(id) OVER w IS NULL AS is_last,
		  lag(args ->> 'operation', 1, 'DELETED') OVER w AS previous, (lag(args ->> 'data') OVER w)::jsonb AS earlier
		FROM fraiseql_events.river_job WINDOW w AS (PARTITION BY args ->> 'key' ORDER BY id)) `
	s.ExpectValue(t, steps+"SELECT count(*) > 40 FROM steps", "true")
	s.ExpectValue(t, steps+`SELECT string_agg(steps::text, E'\n') FROM steps WHERE (operation = 'CREATED') <> (previous = 'DELETED')
		OR operation = 'UPDATED' AND data = earlier OR operation = 'DELETED' AND data <> earlier`, "NULL")
	s.ExpectValue(t, steps+`SELECT string_agg(concat(s, ' but ', v), E'\n')
		FROM (SELECT * FROM steps WHERE is_last AND operation <> 'DELETED') s FULL JOIN v_order v ON s.key = 'Order:' || v.id
		WHERE s.data IS DISTINCT FROM jsonb_build_object('total', v.data -> 'total', 'lineCount', v.data -> 'line_count', 'buyer', (v.data -> 'buyer') - 'note')`, "NULL")
}
