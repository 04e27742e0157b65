package postgres

import (
	"context"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
)

// pingWait is how long Ping waits for a connection of a full pool.
const pingWait = 250 * time.Millisecond

// Ping returns an error unless the primary answers. If every connection of the pool stays in use, it opens one more for the
// moment, because a busy database is not a lost one.
func (db *DB) Ping(ctx context.Context) error {
	p := db.primary
	brief, cancel := context.WithTimeout(ctx, pingWait)
	defer cancel()
	pooled, err := p.pgx.Acquire(brief)
	switch {
	case err == nil:
		defer pooled.Release()
		return pooled.Ping(ctx)
	case brief.Err() == nil:
		return err
	}

	config := p.config().ConnConfig.Copy()
	if before := p.config().BeforeConnect; before != nil {
		if err := before(ctx, config); err != nil {
			return err
		}
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if HasCode(err, pgerrcode.TooManyConnections) {
		return nil
	}
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return conn.Ping(ctx)
}
