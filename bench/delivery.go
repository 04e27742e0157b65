package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"net/http/httptest"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const (
	deliveryTarget = 100 * time.Millisecond // at the 99th percentile
	drainTarget    = 2000                   // events a second

	eventsPerEntity = 10  // in the backlog, on average
	backlogBatch    = 100 // the entities that one transaction changes
	commitsPerRun   = 40

	deliverySettings = `[events.userChanged]
type = "User"
select = "{ id name email bio postCount }"
webhook = "${BENCH_HOOK_URL}"
secret = "${BENCH_HOOK_SECRET}"`
)

// runEvents times the recording of events, and then their delivery. If the second fails, it returns the first's report too.
func runEvents(ctx context.Context, dir string, db *database, opts options) (string, error) {
	recorded, err := eventRecording.run(ctx, dir, db, opts)
	if err != nil {
		return "", err
	}
	delivered, err := runDelivery(ctx, dir, db, opts)
	return recorded + "\n" + delivered, err
}

// A delivery is a benchmark of one server that sends events to a receiver in this process. Each event adds one to the postCount
// of a user, from 0, so the receiver can tell that none is missing, repeated or out of order.
type delivery struct {
	db       *database
	receiver *receiver
	random   *rand.Rand
	entities int
	start    func() (*server, error)
}

// runDelivery times how long an event takes to arrive when the server is idle, and how fast a backlog is drained.
func runDelivery(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("installing an event of users")
	d := delivery{db: db, receiver: newReceiver(opts.backlog), random: rand.New(rand.NewPCG(1, 1)), entities: max(opts.backlog/eventsPerEntity, backlogBatch)}
	hook := httptest.NewServer(d.receiver)
	defer hook.Close()
	err := errors.Join(os.Setenv("BENCH_HOOK_URL", hook.URL), os.Setenv("BENCH_HOOK_SECRET", hookSecret), db.exec(ctx, fmt.Sprintf(
		`INSERT INTO tb_user (pk_user, name, email, bio) SELECT -n, 'User ' || n, n || '@example.com', filler('u' || n, 80) FROM generate_series(1, %d) n`, d.entities)))
	if err != nil {
		return "", err
	}
	argv, err := prepareLive("delivery", deliverySettings)(ctx, dir, db)
	if err != nil {
		return "", err
	}
	d.start = func() (*server, error) {
		prepared := func(context.Context, string, *database) ([]string, error) { return argv, nil }
		servers, err := startServers(ctx, dir, opts.pool, serverSpec{"delivery", db, prepared, nil})
		if err != nil {
			return nil, err
		}
		return servers[0], nil
	}

	commits := commitsPerRun * opts.runs
	delays, err := d.timeCommits(ctx, commits)
	if err != nil {
		return "", err
	}
	rate, progress, err := d.timeBacklog(ctx, opts.backlog)
	if err != nil {
		return "", err
	}
	p99 := harness.Quantile(delays, 0.99)
	return harness.Table([]string{"delivery to a local webhook", "result:", "target"}, [][]string{
		{"commit to receiver when idle, median", fmt.Sprintf("%.0f ms", harness.Median(delays)), ""},
		{"99th percentile", fmt.Sprintf("%.0f ms", p99), fmt.Sprintf("under %s: %s", deliveryTarget, harness.Verdict(p99 < float64(deliveryTarget.Milliseconds())))},
		{"draining a backlog, events a second", harness.Thousands(rate), harness.Thousands(drainTarget) + ": " + harness.Verdict(rate >= drainTarget)},
	}) + "\n" + progress + fmt.Sprintf("\n\n%d commits at random moments. A backlog of %s events of %s entities, timed from the start of the server. "+
		"The receiver verifies each signature, on the same cores, and autovacuum is off.\n%s\n",
		commits, harness.Thousands(float64(opts.backlog)), harness.Thousands(float64(d.entities)), machine(db)), nil
}

// change gives an event for each of n users, chosen at random, in one transaction. It returns when it began to commit.
func (d *delivery) change(ctx context.Context, n int) (committing time.Time, err error) {
	users := d.random.Perm(d.entities)[:n]
	err = pgx.BeginFunc(ctx, d.db.conn, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, "UPDATE tb_user SET post_count = post_count + 1 WHERE pk_user = ANY (ARRAY(SELECT -1 - unnest($1::bigint[])))", users)
		committing = time.Now()
		return err
	})
	return committing, err
}

// timeCommits returns the milliseconds from each of some commits to the arrival of its event.
func (d *delivery) timeCommits(ctx context.Context, commits int) (delays []float64, err error) {
	log.Printf("timing %d commits", commits)
	s, err := d.start()
	if err != nil {
		return nil, err
	}
	defer s.Stop()
	for range 1 + commits {
		// Without this pause, each commit would come at the same point between two of the server's polls.
		time.Sleep(time.Duration(d.random.Int64N(int64(deliveryTarget / 2))))
		committing, err := d.change(ctx, 1)
		if err != nil {
			return nil, err
		}
		arrived, err := d.receiver.next(ctx)
		if err != nil {
			return nil, errors.Join(err, s.LoggedError())
		}
		delays = append(delays, arrived.Sub(committing).Seconds()*1000)
	}
	return delays[1:], d.checkFinished(ctx, s) // the first has waited for the workers to start
}

// timeBacklog records events while no server runs, and then starts one. It returns the events delivered a second, and a report of
// that rate and of the server's memory along the way.
func (d *delivery) timeBacklog(ctx context.Context, backlog int) (rate float64, progress string, err error) {
	log.Printf("recording %d events", backlog)
	for left := backlog; left > 0; left -= backlogBatch {
		if _, err := d.change(ctx, min(left, backlogBatch)); err != nil {
			return 0, "", err
		}
	}
	// Autovacuum would have analyzed the queue while a real backlog grew.
	if err := d.db.exec(ctx, "ANALYZE fraiseql_events.river_job", "CHECKPOINT"); err != nil {
		return 0, "", err
	}

	started := time.Now()
	s, err := d.start()
	if err != nil {
		return 0, "", err
	}
	defer s.Stop()
	var memory []float64
	stopSampling := sampleMemory(s.PID, &memory)
	rates, ended, err := d.timeTenths(ctx, backlog, started)
	stopSampling()
	if err != nil {
		return 0, "", errors.Join(err, s.LoggedError())
	}
	progress = "The rate of each tenth of the backlog: " + strings.Join(rates, "; ") + "."
	if peak, known := harness.PeakRSS(s.PID); known && len(memory) >= 10 {
		progress += "\n\n" + soakTable(memory, peak)
	}
	return float64(backlog) / ended.Sub(started).Seconds(), progress, d.checkFinished(ctx, s)
}

// timeTenths waits for some events, and returns the rate of each tenth of them, and when the last arrived.
func (d *delivery) timeTenths(ctx context.Context, events int, started time.Time) (rates []string, arrived time.Time, err error) {
	for tenth := range 10 {
		n := (tenth+1)*events/10 - tenth*events/10
		for range n {
			arrived, err = d.receiver.next(ctx)
			if err != nil {
				return nil, arrived, err
			}
		}
		rates = append(rates, harness.Thousands(float64(n)/arrived.Sub(started).Seconds()))
		log.Printf("%d%% of the backlog: %s events a second", 10*(tenth+1), rates[tenth])
		started = arrived
	}
	return rates, arrived, nil
}

// checkFinished waits until the queue has every event as delivered. It then checks that no further one has arrived, and that the
// server has logged nothing.
func (d *delivery) checkFinished(ctx context.Context, s *server) error {
	for deadline := time.Now().Add(arrivalTimeout); ; time.Sleep(10 * time.Millisecond) {
		var left int
		err := d.db.conn.QueryRow(ctx, "SELECT count(*) FROM fraiseql_events.river_job WHERE state <> 'completed'").Scan(&left)
		switch {
		case err != nil:
			return err
		case len(d.receiver.arrivals) > 0:
			return errors.New("more events arrived than were recorded")
		case left == 0:
			return s.LoggedError()
		case time.Now().After(deadline):
			return fmt.Errorf("all events have arrived, but the queue still has %d of them", left)
		}
	}
}
