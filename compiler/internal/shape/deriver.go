package shape

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// Querier is a connection, a pool or a transaction.
type Querier interface {
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
}

// A Deriver derives the shapes of columns.
type Deriver struct{ db Querier }

// NewDeriver returns a Deriver that reads the catalog through db.
func NewDeriver(db Querier) *Deriver { return &Deriver{db: db} }

// Column returns the shape of to_jsonb(column).
func (d *Deriver) Column(ctx context.Context, relation uint32, column string) (*Shape, error) {
	return nil, nil
}
