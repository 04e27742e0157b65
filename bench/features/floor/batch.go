package floor

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// A batch is prepared statements that share a round trip. Unlike pgx.Batch it leaves values as text, which is how they
// arrive and leave. Its context cannot be cancelled, since pgx would spend time watching one that can.
type batch struct {
	conn    *pgxpool.Conn
	queued  pgconn.Batch
	readers []func(*pgconn.ResultReader)
	err     error
}

func (b *batch) exec(sql string, params ...string) {
	b.query(func(*pgconn.ResultReader) {}, sql, params...)
}

func (b *batch) query(read func(*pgconn.ResultReader), sql string, params ...string) {
	statement, err := b.conn.Conn().Prepare(context.Background(), sql, sql) // a map look-up after the first time
	if err != nil {
		b.err = err
		return
	}
	values := make([][]byte, len(params))
	for i, param := range params {
		values[i] = []byte(param)
	}
	b.queued.ExecStatement(statement, values, nil, nil)
	b.readers = append(b.readers, read)
}

func (b *batch) send() error {
	if b.err != nil {
		return b.err
	}
	results := b.conn.Conn().PgConn().ExecBatch(context.Background(), &b.queued)
	var failure error
	for i := 0; results.NextResult(); i++ {
		rows := results.ResultReader()
		b.readers[i](rows)
		_, err := rows.Close()
		failure = cmp.Or(failure, err)
	}
	return cmp.Or(results.Close(), failure)
}
