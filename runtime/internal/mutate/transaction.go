package mutate

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime/internal/dberr"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

var errUnknown = errors.New("the outcome of COMMIT is unknown")

// A transaction begins in the same round trip as its first statement.
type transaction struct {
	pool    *pgxpool.Pool
	timeout time.Duration
	conn    *pgxpool.Conn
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

// query returns a statement's first two rows, which is enough to tell that there is more than one.
func (tx *transaction) query(ctx context.Context, s sqlgen.Statement) ([]row, error) {
	ctx, cancel := context.WithTimeout(ctx, tx.timeout)
	defer cancel()

	batch := &pgx.Batch{}
	if tx.conn == nil {
		var err error
		if tx.conn, err = tx.pool.Acquire(ctx); err != nil {
			return nil, err
		}
		batch.Queue("BEGIN")
	}
	var out []row
	batch.Queue(s.SQL, s.Args...).Query(func(rows pgx.Rows) error {
		for len(out) < 2 && rows.Next() {
			r := make(row, len(rows.RawValues()))
			for i, raw := range rows.RawValues() {
				if raw != nil {
					r[i] = new(string(raw))
				}
			}
			out = append(out, r)
		}
		return nil
	})
	err := tx.conn.SendBatch(ctx, batch).Close()
	return out, err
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
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tx.timeout)
		defer cancel()
		_, _ = tx.conn.Exec(ctx, "ROLLBACK")
	}
	tx.conn.Release()
}
