package events

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river/rivertype"
)

const (
	// window is how many jobs of one line may occupy workers. It is also how many of them one fetch can deliver.
	window = "8"
	// patience is how long a worker waits for running jobs ahead of its own, and recheck is how often it looks for those that
	// other servers finish.
	patience, recheck = 250 * time.Millisecond, 10 * time.Millisecond
	// parkFor is a snooze that only a release ends.
	parkFor = 365 * 24 * time.Hour
	// statementTimeout bounds the statements that workers wait for.
	statementTimeout = 5 * time.Second
)

const (
	// jobsSQL selects the jobs that a statement is about, each with the line that it is in.
	jobsSQL = `(SELECT id, queue, args ->> 'key' AS key FROM river_job WHERE id = ANY ($1::bigint[]))`
	// parkedSQL is like jobsSQL, for all parked jobs.
	parkedSQL = `(SELECT id, queue, args ->> 'key' AS key FROM river_job WHERE state = 'scheduled')`
	// inLine is the condition that the job e is unfinished and in the line j. The index river_job_order serves it.
	inLine = `e.queue = j.queue AND e.args ->> 'key' = j.key AND e.finalized_at IS NULL`
)

// These statements compare states as text, which keeps River's index on the state out of their plans. The statistics mostly say that
// hardly any job is unfinished, and once there is a backlog, that index would lead through all of it.
const (
	// aheadSQL returns those of some jobs that have others ahead of them, and whether it is worth waiting for those.
	aheadSQL = `
		SELECT j.id, count(*) < ` + window + ` AND bool_and(e.state = 'running')
		FROM ` + jobsSQL + ` j, LATERAL (SELECT state FROM river_job e WHERE ` + inLine + ` AND e.id < j.id ORDER BY e.id LIMIT ` + window + `) e
		GROUP BY j.id`

	// completeSQL does at once what River would do a moment later.
	completeSQL = `UPDATE river_job SET state = 'completed', finalized_at = now() WHERE id = ANY ($1::bigint[]) AND state::text = 'running'`

	// parkSQL parks the jobs behind some jobs. It starts after the last one that is parked already, so that a long line costs no
	// more than its new jobs.
	parkSQL = `
		UPDATE river_job SET state = 'scheduled', scheduled_at = now() + '1 year' WHERE id = ANY (ARRAY(
			SELECT e.id
			FROM (SELECT queue, key, min(id) AS id FROM ` + jobsSQL + ` jobs GROUP BY queue, key) j,
			LATERAL (SELECT greatest(j.id, (SELECT e.id FROM river_job e WHERE ` + inLine + ` AND e.state::text = 'scheduled' ORDER BY e.id DESC LIMIT 1)) AS id) parked,
			LATERAL (SELECT id FROM river_job e WHERE ` + inLine + ` AND e.id > parked.id AND e.state::text = 'available' ORDER BY e.id FOR UPDATE SKIP LOCKED) e))`

	// releaseSQL releases the front of the lines of the jobs that %s selects. They get back their place in the queue.
	releaseSQL = `
		UPDATE river_job SET state = 'available', scheduled_at = created_at WHERE id = ANY (ARRAY(
			SELECT id FROM river_job WHERE state::text = 'scheduled' AND id = ANY (ARRAY(
				SELECT front.id FROM (SELECT DISTINCT queue, key FROM %s jobs) j,
				LATERAL (SELECT id FROM river_job e WHERE ` + inLine + ` ORDER BY e.id LIMIT ` + window + `) front
				WHERE (SELECT state FROM river_job e WHERE ` + inLine + ` ORDER BY e.id LIMIT 1) = 'scheduled'))
			FOR UPDATE SKIP LOCKED))`
)

// An order tells workers when it is their turn. It serves all that are asking with the same few statements, so the busier they
// are, the less each event costs.
type order struct {
	queue Queue
	log   *slog.Logger
	wake  chan struct{}

	mu   sync.Mutex
	next round
}

// A round is the work that has gathered while the last round was running.
type round struct {
	asking    []question
	delivered []int64
	settled   []int64       // jobs that River has snoozed or given up on
	completed chan struct{} // is closed when delivered has been recorded
}

// A question is a worker that waits for its turn.
type question struct {
	job    int64
	giveUp time.Time
	answer chan<- answer
}

type answer int

const (
	proceed answer = iota
	park
	unknown // the database did not answer
)

func newOrder(queue Queue, log *slog.Logger) *order {
	return &order{queue: queue, log: log, wake: make(chan struct{}, 1), next: round{completed: make(chan struct{})}}
}

// add changes the next round, and has it run.
func (o *order) add(change func(*round)) {
	o.mu.Lock()
	change(&o.next)
	o.mu.Unlock()
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

// await returns when a job may be delivered, or when it is clear that it may not be soon.
func (o *order) await(ctx context.Context, job *rivertype.JobRow) answer {
	answers := make(chan answer, 1)
	o.add(func(r *round) { r.asking = append(r.asking, question{job.ID, time.Now().Add(patience), answers}) })
	select {
	case a := <-answers:
		return a
	case <-ctx.Done():
		return unknown
	}
}

// complete records that a job has been delivered, which lets the next in its line proceed. If that fails, River records it.
func (o *order) complete(ctx context.Context, job *rivertype.JobRow) {
	var completed chan struct{}
	o.add(func(r *round) { r.delivered, completed = append(r.delivered, job.ID), r.completed })
	select {
	case <-completed:
	case <-ctx.Done():
	}
}

// settle is called when River has recorded that a job is snoozed or has failed for good.
func (o *order) settle(job *rivertype.JobRow) {
	o.add(func(r *round) { r.settled = append(r.settled, job.ID) })
}

// run runs rounds until stop is closed, and then a last one.
func (o *order) run(stop <-chan struct{}) {
	var waiting []question
	for stopped := false; !stopped; {
		var again <-chan time.Time
		if len(waiting) > 0 {
			again = time.After(recheck)
		}
		select {
		case <-o.wake:
		case <-again:
		case <-stop:
			stopped = true
		}
		o.mu.Lock()
		r := o.next
		o.next = round{completed: make(chan struct{})}
		o.mu.Unlock()

		o.change(completeSQL, r.delivered)
		close(r.completed)
		var parked []int64
		waiting, parked = o.answer(append(waiting, r.asking...))
		o.change(parkSQL, parked)
		o.change(fmt.Sprintf(releaseSQL, jobsSQL), slices.Concat(r.delivered, r.settled, parked))
	}
}

// answer answers the questions that it can. It returns the others, and the jobs that it told to park.
func (o *order) answer(questions []question) (waiting []question, parked []int64) {
	if len(questions) == 0 {
		return nil, nil
	}
	jobs := make([]int64, len(questions))
	for i, q := range questions {
		jobs[i] = q.job
	}
	behind, err := o.behind(jobs)
	for _, q := range questions {
		worthWaiting, isBehind := behind[q.job]
		switch {
		case err != nil:
			q.answer <- unknown
		case !isBehind:
			q.answer <- proceed
		case worthWaiting && time.Now().Before(q.giveUp):
			waiting = append(waiting, q)
		default:
			q.answer <- park
			parked = append(parked, q.job)
		}
	}
	return waiting, parked
}

// behind returns the result of aheadSQL.
func (o *order) behind(jobs []int64) (map[int64]bool, error) {
	ctx, cancel := context.WithTimeout(context.Background(), statementTimeout)
	defer cancel()
	var job int64
	var worthWaiting bool
	behind := map[int64]bool{}
	rows, _ := o.queue.query(ctx, aheadSQL, jobs)
	_, err := pgx.ForEachRow(rows, []any{&job, &worthWaiting}, func() error {
		behind[job] = worthWaiting
		return nil
	})
	o.report(err)
	return behind, err
}

// change runs a statement on some jobs, if there are any. If it fails, River or the sweep makes up for it.
func (o *order) change(sql string, jobs []int64) {
	if len(jobs) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), statementTimeout)
	defer cancel()
	_, err := o.queue.exec(ctx, sql, jobs)
	o.report(err)
}

// sweep releases every line whose first job is parked.
func (o *order) sweep(ctx context.Context) error {
	_, err := o.queue.exec(ctx, fmt.Sprintf(releaseSQL, parkedSQL))
	return err
}

func (o *order) report(err error) {
	if err != nil {
		o.log.Error("cannot use the queue of events", "error", err)
	}
}
