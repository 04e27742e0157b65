package postgres

import (
	"context"
	"errors"

	"github.com/jackc/pgerrcode"
)

// Ping returns an error unless the primary answers. If every connection of the pool stays in use, it opens one more for the
// moment, because a busy database is not a lost one.
func (db *DB) Ping(ctx context.Context) error {
	pooled, err := db.Primary().AcquireBriefly(ctx)
	switch {
	case err == nil:
		defer Release(pooled)
		return pooled.Ping(ctx)
	case !errors.Is(err, ErrBusy):
		return err
	}

	conn, err := db.Primary().dial(ctx)
	if HasCode(err, pgerrcode.TooManyConnections) {
		return nil
	}
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return conn.Ping(ctx)
}
