package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// awaitVersion returns the major version of PostgreSQL. If the server may still be starting, it retries for up to
// a.startupWait.
func (a *app) awaitVersion(ctx context.Context, pool *pgxpool.Pool) (version int, _ error) {
	deadline := time.Now().Add(a.startupWait)
	var lastMessage string
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		err := pool.QueryRow(ctx, "SELECT current_setting('server_version_num')::int / 10000", pgx.QueryExecModeExec).Scan(&version)
		if err == nil || ctx.Err() != nil {
			return version, ctx.Err()
		}
		failure, left := connectError(&pool.Config().ConnConfig.Config, err), time.Until(deadline)
		if left <= 0 || !isTemporary(err) {
			return 0, failure
		}
		if failure.Error() != lastMessage {
			lastMessage = failure.Error()
			fmt.Fprintf(a.stderr, "fraiseql: %s; trying again for up to %s\n", lastMessage, left.Round(min(time.Second, a.startupWait/10)))
		}
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-time.After(min(pause, left)):
		}
	}
}

// isTemporary reports whether a connection error is one that occurs while a server, or its container, is starting.
func isTemporary(err error) bool {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return slices.Contains([]string{pgerrcode.CannotConnectNow, pgerrcode.AdminShutdown, pgerrcode.TooManyConnections}, pgErr.Code)
	}
	if opErr, ok := errors.AsType[*net.OpError](err); ok {
		return opErr.Op != "remote error" // crypto/tls reports a refused handshake with this Op
	}
	_, unknownHost := errors.AsType[*net.DNSError](err)
	return unknownHost || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
