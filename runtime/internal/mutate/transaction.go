package mutate

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/database"
	"github.com/fraiseql-go/fraiseql/runtime/internal/dberr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

var errUnknown = errors.New("the outcome of COMMIT is unknown")

// A transaction begins in the same round trip as its first statement.
type transaction struct {
	db      *database.DB
	timeout time.Duration
	conn    *pgxpool.Conn
	last    bool // no further function will be called
}

// settle returns the statement to run before reading what was written. Deferred triggers may be what syncs a
// projection, but must stay deferred while another call could depend on that.
func (tx *transaction) settle() string {
	if tx.last {
		return "SET CONSTRAINTS ALL IMMEDIATE"
	}
	return "SELECT"
}

// A row is the text of each column; nil is NULL.
type row []*string

func (r row) text(column int) string {
	if r[column] == nil {
		return ""
	}
	return *r[column]
}

// json is empty for JSON's null too.
func (r row) json(column int) string {
	if text := r.text(column); text != "null" {
		return text
	}
	return ""
}

// query runs statements in one round trip. It returns the first two rows of each, which is enough to tell that there is
// more than one, and nil for a statement that did not finish.
func (tx *transaction) query(ctx context.Context, statements ...sqlgen.Statement) ([][]row, error) {
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()

	batch, results := &pgx.Batch{}, make([][]row, len(statements))
	if tx.conn == nil {
		var err error
		if tx.conn, err = tx.db.Acquire(ctx); err != nil {
			return results, err
		}
		batch.Queue("BEGIN")
	}
	for i, s := range statements {
		batch.Queue(s.SQL, s.Args...).Query(func(rows pgx.Rows) error {
			read := []row{}
			for len(read) < 2 && rows.Next() {
				read = append(read, copyRow(rows.RawValues()))
			}
			if rows.Close(); rows.Err() == nil {
				results[i] = read
			}
			return rows.Err()
		})
	}
	return results, tx.conn.SendBatch(ctx, batch).Close()
}

// try is query for reads that the write does not depend on. If the server refuses them, the transaction goes on.
func (tx *transaction) try(ctx context.Context, statements ...sqlgen.Statement) (results [][]row, refusal, err error) {
	// The savepoint goes alone, since a batch is parsed as a whole before any of it runs.
	if err := tx.exec(ctx, tx.settle()+"; SAVEPOINT fraiseql_cascade"); err != nil {
		return nil, nil, err
	}
	results, err = tx.query(ctx, statements...)
	if err == nil || !dberr.Refused(err) || dberr.Contended(err) || dberr.StalePlan(err) {
		return results, nil, err
	}
	return nil, err, tx.exec(ctx, "ROLLBACK TO fraiseql_cascade")
}

func copyRow(values [][]byte) row {
	r := make(row, len(values))
	for i, raw := range values {
		if raw != nil {
			r[i] = new(string(raw))
		}
	}
	return r
}

func (tx *transaction) exec(ctx context.Context, sql string) error {
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()
	_, err := tx.conn.Exec(ctx, sql)
	return err
}

// commit returns an error that wraps errUnknown if the transaction may have committed all the same.
func (tx *transaction) commit(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// From here a client that leaves must not make the outcome unknown.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tx.timeout)
	defer cancel()
	switch tag, err := tx.conn.Exec(ctx, "COMMIT"); {
	case err == nil && tag.String() != "COMMIT":
		return pgx.ErrTxCommitRollback
	case err == nil || dberr.Refused(err) || pgconn.SafeToRetry(err):
		return err
	default:
		return fmt.Errorf("%w: %w", errUnknown, err)
	}
}

// end rolls back what was not committed. If even that fails the pool closes the connection, which rolls back too.
func (tx *transaction) end(ctx context.Context) {
	if tx.conn == nil {
		return
	}
	if pg := tx.conn.Conn().PgConn(); !pg.IsClosed() && pg.TxStatus() != 'I' {
		_ = tx.exec(context.WithoutCancel(ctx), "ROLLBACK")
	}
	tx.conn.Release()
}
