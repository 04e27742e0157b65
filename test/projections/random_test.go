package projections_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The long form is: go test ./test/projections -run RandomWrites -v -timeout 1h -writes 100000 -views 50
var (
	firstSeed  = flag.Uint64("seed", 1, "the seed of the first random view; each further view has the next")
	viewCount  = flag.Int("views", 6, "how many random views to make")
	writeCount = flag.Int("writes", 2400, "how many random statements to commit, over all the views")
)

const (
	connections = 16
	// The tables are compared after every few commits, since a later write to a stale row would make it right again.
	commitsPerComparison = 3
)

// levelMixes are the isolation levels from which the writers of one view draw.
var levelMixes = [][]string{
	{readCommitted},
	{readCommitted, readCommitted, repeatableRead, serializable},
	{readCommitted},
	{serializable, serializable, serializable, serializable, serializable, readCommitted},
}

// A tally counts events by name.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (c *tally) add(event string, n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.counts[event] += n
}

func (c *tally) String() string {
	var b strings.Builder
	for _, event := range slices.Sorted(maps.Keys(c.counts)) {
		fmt.Fprintf(&b, "\n%8d %s", c.counts[event], event)
	}
	return b.String()
}

// A trial is one random schema and view, and the concurrent writers of its tables.
type trial struct {
	database
	shape
	seed       uint64
	views      string // their SQL, for a failure's message
	comparison string // a query for the stale rows
	levels     []string
	tally      *tally

	remaining, commits atomic.Int64
	stop               context.CancelCauseFunc
}

var errStale = errors.New("a projection differs from its view")

func newTrial(t *testing.T, seed uint64) *trial {
	t.Helper()
	r := rand.New(rand.NewPCG(seed, 0))
	tr := &trial{seed: seed, levels: levelMixes[seed%uint64(len(levelMixes))], tally: &tally{counts: map[string]int{}}}
	tr.shape = shape{tenants: r.IntN(2) == 0, foreignKeys: r.IntN(2) == 0, partitioned: r.IntN(2) == 0}
	tr.url = pgtest.URL(t, tr.tables(r), `DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET deadlock_timeout = 20', current_database()); END $$`)
	tr.Pool = pgtest.Open(t, tr.url)

	maker, project := &viewMaker{shape: tr.shape, Rand: r}, ""
	install := func(name, query, declaration string) {
		sql := strings.Join(maker.nested, "") + "CREATE VIEW " + name + " AS " + query + ";\n"
		tr.views, maker.nested, project = tr.views+sql, nil, project+declaration
		tr.exec(t, sql)
		file := gw.Project(t, project)
		gw.Compile(t, tr.Pool, file)
		gw.Capture(t, tr.Pool, file)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("-seed %d -views 1: %+v at %q\n%s", seed, tr.shape, tr.levels, tr.views)
		}
	})
	// tv_item is compared only once it is filled.
	tr.comparison = "SELECT CASE WHEN (SELECT bool_and(filled) FROM fraiseql_capture.projections) THEN (" + differing("v_item", "tv_item") + ") ELSE '' END"
	if seed%3 == 0 {
		inner := strings.NewReplacer("Item", "Inner", "v_item", "v_inner").Replace(projectItem) + fmt.Sprintf("projection_indexes = [%q]\n", tr.key("k"))
		install("v_inner", maker.view("person", 1), inner)
		maker.projected = "person"
		tr.comparison += " || (" + differing("v_inner", "tv_inner") + ")"
	}
	install("v_item", maker.top(), projectItem)
	return tr
}

// run commits a number of random statements, while it fills tv_item from nothing and kills backends. It returns the first
// stale rows or unexpected error.
func (tr *trial) run(t *testing.T, writes int) error {
	t.Helper()
	tr.exec(t, `BEGIN; SET LOCAL fraiseql_capture.filling = on; DELETE FROM tv_item;
		UPDATE fraiseql_capture.projections SET filled = false WHERE name = 'public.tv_item'; COMMIT`)
	tr.remaining.Store(int64(writes))
	ctx, stop := context.WithCancelCause(t.Context())
	defer stop(nil)
	tr.stop = stop

	var writers, killer sync.WaitGroup
	writers.Go(func() { tr.fill(ctx) })
	for i := range uint64(connections) {
		writers.Go(func() { tr.writeRandomly(ctx, rand.New(rand.NewPCG(tr.seed, i+1))) })
	}
	killer.Go(func() { tr.kill(ctx) })
	writers.Wait()
	err := context.Cause(ctx)
	stop(nil)
	killer.Wait()
	if err != nil {
		return err
	}

	var status string
	if err := tr.QueryRow(t.Context(), `SELECT string_agg(DISTINCT concat(filled, fault), '') FROM fraiseql_capture.projection_status()`).Scan(&status); err != nil {
		return err
	}
	if status != "t" {
		return fmt.Errorf("the projections have the status %q", status)
	}
	return tr.compare(t.Context(), tr.Pool)
}

// compare compares each table with its view, in one statement and so in one snapshot.
func (tr *trial) compare(ctx context.Context, db interface {
	QueryRow(context.Context, string, ...any) pgx.Row
}) error {
	var rows string
	if err := db.QueryRow(ctx, tr.comparison).Scan(&rows); err != nil {
		return err
	}
	if rows != "" {
		return fmt.Errorf("%w:\n%.2000s", errStale, rows)
	}
	tr.tally.add("comparisons, with no stale row", 1)
	return nil
}

// kill ends the backend of a writer, or of the fill, after every hundred commits.
func (tr *trial) kill(ctx context.Context) {
	for next := int64(10); ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		if tr.commits.Load() < next {
			continue
		}
		next += 100
		_, err := tr.Exec(ctx, `SELECT pg_terminate_backend(pid) FROM (SELECT pid FROM pg_stat_activity
			WHERE datname = current_database() AND application_name = 'writer' AND backend_xid IS NOT NULL ORDER BY random() LIMIT 1) victim`)
		if err != nil {
			tr.stop(err)
		}
	}
}

// A writer is a connection that is opened again after its backend has been killed.
type writer struct {
	*pgx.Conn
	trial *trial
}

// attempt calls f, and returns why it should be retried, or "" if it succeeded. Any other error stops the trial.
func (c *writer) attempt(ctx context.Context, f func() error) (cause string) {
	if c.Conn == nil || c.IsClosed() {
		conn, err := pgx.Connect(ctx, c.trial.url)
		if err == nil {
			c.Conn = conn
			_, err = conn.Exec(ctx, "SET application_name = writer; SET jit = off")
		}
		if err != nil {
			c.trial.stop(err)
			return ""
		}
	}
	err := f()
	if err != nil && !c.IsClosed() {
		_, _ = c.Exec(ctx, "ROLLBACK") // which fails only if the backend has been killed since
	}
	state := sqlState(err)
	switch {
	case err == nil:
		return ""
	case state == pgerrcode.DeadlockDetected:
		return "a deadlock"
	case state == pgerrcode.SerializationFailure:
		return "a serialization failure"
	case state == pgerrcode.AdminShutdown, state == "" && c.IsClosed() && !errors.Is(err, errStale):
		return "a kill"
	}
	c.trial.stop(err)
	return ""
}

func (c *writer) close() {
	if c.Conn != nil {
		_ = c.Close(context.Background())
	}
}

func (tr *trial) fill(ctx context.Context) {
	c := &writer{trial: tr}
	defer c.close()
	for filled := false; !filled && ctx.Err() == nil; {
		c.attempt(ctx, func() error {
			return c.QueryRow(ctx, `SELECT fraiseql_capture.fill_projection('public.tv_item', 5)`).Scan(&filled)
		})
	}
}

func (tr *trial) writeRandomly(ctx context.Context, r *rand.Rand) {
	c := &writer{trial: tr}
	defer c.close()
	for tr.remaining.Load() > 0 && ctx.Err() == nil {
		level, seed, size := pick(r, tr.levels...), r.Uint64(), pick(r, 1, 1, 1, 1, 2, 3)
		kind := "one statement"
		if size > 1 {
			kind = "several statements"
		}
		for attempt := 0; ctx.Err() == nil; attempt++ {
			// With 16 writers of so few rows, a stricter transaction could be retried for a long time.
			if attempt == 2 {
				level = readCommitted
			}
			cause := c.attempt(ctx, func() error { return c.transact(ctx, rand.New(rand.NewPCG(seed, 0)), level, size) })
			if cause == "" {
				break
			}
			tr.tally.add(fmt.Sprintf("retries after %s, of %s at %s", cause, kind, level), 1)
			time.Sleep(time.Duration(r.IntN(5<<min(attempt, 5))) * time.Millisecond)
		}
		if tr.commits.Add(1)%commitsPerComparison == 0 {
			c.attempt(ctx, func() error { return tr.compare(ctx, c) })
		}
	}
}

// transact runs one random transaction. It is rolled back, and not counted, if a statement breaks a constraint of its table.
func (c *writer) transact(ctx context.Context, r *rand.Rand, level string, size int) error {
	tr, kept := c.trial, 0
	steps := []write{{sql: "BEGIN ISOLATION LEVEL " + level}}
	for range size {
		w := tr.write(r, !strings.HasPrefix(c.PgConn().ParameterStatus("server_version"), "14"))
		if size > 1 && r.IntN(5) == 0 {
			steps = append(steps, write{sql: "SAVEPOINT s"}, w, write{sql: "ROLLBACK TO s"})
		} else {
			steps, kept = append(steps, w), kept+1
		}
	}
	for _, step := range steps {
		var err error
		if step.input != "" {
			_, err = c.PgConn().CopyFrom(ctx, strings.NewReader(step.input), step.sql)
		} else {
			_, err = c.Exec(ctx, step.sql)
		}
		if breaksOwnConstraint(err) {
			tr.tally.add("transactions refused by a constraint", 1)
			_, err = c.Exec(ctx, "ROLLBACK")
			return err
		}
		if err != nil {
			return fmt.Errorf("%w in %s", err, step.sql)
		}
	}
	time.Sleep(time.Duration(r.IntN(2000)) * time.Microsecond) // for others to write while this transaction is open
	if r.IntN(20) == 0 {
		tr.tally.add("transactions rolled back", 1)
		_, err := c.Exec(ctx, "ROLLBACK")
		return err
	}
	if _, err := c.Exec(ctx, "COMMIT"); err != nil {
		return err
	}
	tr.remaining.Add(int64(-kept))
	tr.tally.add("writes committed", kept)
	tr.tally.add("transactions committed at "+level, 1)
	return nil
}

// breaksOwnConstraint reports whether a statement broke a constraint of the tables that it wrote, and not one of a projection.
func breaksOwnConstraint(err error) bool {
	return pgerrcode.IsIntegrityConstraintViolation(sqlState(err)) && !strings.Contains(err.Error(), "tv_") && !strings.Contains(err.Error(), "projection")
}

// The seed decides the schemas, the views and each connection's writes. The scheduler decides how they interleave.
func TestRandomWritesLeaveNoStaleRow(t *testing.T) {
	total := &tally{counts: map[string]int{}}
	for i := range uint64(*viewCount) {
		t.Run(fmt.Sprint("seed ", *firstSeed+i), func(t *testing.T) {
			tr := newTrial(t, *firstSeed+i)
			tr.tally = total
			if err := tr.run(t, *writeCount / *viewCount); err != nil {
				t.Error(err)
			}
		})
	}
	t.Log(total)
}

// A trial stops at the first stale row, which takes some hundreds of writes. The limit is far above that.
func TestTheRandomTrialFindsAStaleRowWithoutTheLocks(t *testing.T) {
	for function, level := range map[string]string{"lock_values": readCommitted, "record_write": repeatableRead} {
		t.Run(function, func(t *testing.T) {
			tr := newTrial(t, 1)
			tr.levels = []string{level}
			tr.disable(t, function)
			err := tr.run(t, 50000)
			// Without its check, an old snapshot can also fail a write by showing one key twice.
			for sqlState(err) == pgerrcode.CardinalityViolation {
				err = tr.run(t, 50000)
			}
			if !errors.Is(err, errStale) {
				t.Errorf("got %v, want a stale row", err)
			}
			t.Log(tr.tally.counts["writes committed"], "writes were committed first")
		})
	}
}
