package projections

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	// batchSize is the most rows that one transaction fills. Each new row takes an advisory lock.
	batchSize = 500
	// lockTimeout is far below PostgreSQL's deadlock_timeout, so that a batch gives way before a writer can be chosen as the
	// victim of a deadlock.
	lockTimeout = 50 * time.Millisecond
	// reportInterval is the time between reports of progress.
	reportInterval = 2 * time.Second
)

// Complete builds the declared indexes that a table lacks, and fills the rest of it. Neither blocks writers, and both continue
// where an interrupted call stopped. The indexes come first, because servers read the table as soon as it is filled.
func (d Database) Complete(ctx context.Context, s Status) error {
	if err := d.buildIndexes(ctx, s.Table); err != nil {
		return fmt.Errorf("building the indexes of %s: %w", s.Table, err)
	}
	if s.Filled {
		return nil
	}
	if err := d.fill(ctx, s.Table, s.FilledRows); err != nil {
		return fmt.Errorf("filling %s: %w", s.Table, err)
	}
	return nil
}

func (d Database) buildIndexes(ctx context.Context, table string) error {
	type step struct{ Statement, SearchPath string }
	rows, _ := d.Conn.Query(ctx, d.SQL("SELECT * FROM $schema.missing_indexes($1, true)"), table)
	steps, err := pgx.CollectRows(rows, pgx.RowToStructByPos[step])
	if err != nil {
		return err
	}
	for _, s := range steps {
		d.Report("running " + s.Statement)
		if _, err := d.Conn.Exec(ctx, "SELECT pg_catalog.set_config('search_path', $1, false)", s.SearchPath); err != nil {
			return err
		}
		_, err := d.Conn.Exec(ctx, s.Statement)
		_, resetErr := d.Conn.Exec(ctx, "RESET search_path")
		if err := cmp.Or(err, resetErr); err != nil {
			return err
		}
	}
	return nil
}

// fill fills a table in batches. count is how many ids have been done already.
func (d Database) fill(ctx context.Context, table string, count int64) error {
	if count > 0 {
		d.Report(fmt.Sprintf("filling %s, resuming after %d rows", table, count))
	} else {
		d.Report("filling " + table)
	}
	size, reported := batchSize, time.Now()
	for {
		done, total, err := d.fillBatch(ctx, table, size)
		note := ""
		switch {
		case gaveWay(err):
			// A smaller batch is less likely to meet a writer.
			size, note = max(size/2, 1), ", waiting for a writer"
			if err := Sleep(ctx, lockTimeout); err != nil {
				return err
			}
		case err != nil:
			return err
		case done:
			d.Report("filled " + table)
			return nil
		default:
			size, count = min(size*2, batchSize), total
		}
		if time.Since(reported) >= reportInterval {
			d.Report(fmt.Sprintf("filling %s: %d rows so far%s", table, count, note))
			reported = time.Now()
		}
	}
}

// fillBatch fills one batch in its own transaction. It returns whether that was the last, and how many ids have been done in all.
func (d Database) fillBatch(ctx context.Context, table string, size int) (done bool, total int64, err error) {
	begin := fmt.Sprintf("BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = %d", lockTimeout.Milliseconds())
	err = pgx.BeginTxFunc(ctx, d.Conn, pgx.TxOptions{BeginQuery: begin}, func(tx pgx.Tx) error {
		if err := tx.QueryRow(ctx, d.SQL("SELECT $schema.fill_projection($1, $2)"), table, size).Scan(&done); err != nil {
			return err
		}
		return tx.QueryRow(ctx, d.SQL("SELECT filled_rows FROM $schema.projections WHERE name = $1"), table).Scan(&total)
	})
	return done, total, err
}

// gaveWay reports whether a transaction failed only because another held a lock, so that it can be tried again.
func gaveWay(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (failure.Code == pgerrcode.LockNotAvailable || failure.Code == pgerrcode.DeadlockDetected)
}
