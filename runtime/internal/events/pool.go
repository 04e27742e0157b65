package events

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/pg/timelimit"
)

// longestStatement is River's own limit on its upkeep.
const longestStatement = 30 * time.Second

// limitTime makes PostgreSQL end the work of a deliverer that has died or been cut off, which could keep jobs locked. It also
// makes the pool drop an idle connection that does not answer.
func limitTime(config *pgxpool.Config) {
	afterConnect := config.AfterConnect
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		if afterConnect != nil {
			if err := afterConnect(ctx, conn); err != nil {
				return err
			}
		}
		_, err := timelimit.SetSession(ctx, conn.PgConn(), longestStatement)
		return err
	}
	config.PingTimeout = statementTimeout
}
