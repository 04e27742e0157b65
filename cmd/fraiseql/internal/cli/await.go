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
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// awaitVersion returns the server's major version. It tries for as long as a.patience while the server may be on its
// way up.
func (a *app) awaitVersion(ctx context.Context, pool *pgxpool.Pool) (version int, _ error) {
	deadline := time.Now().Add(a.patience)
	var said string
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		err := pool.QueryRow(ctx, "SELECT current_setting('server_version_num')::int / 10000").Scan(&version)
		if err == nil || ctx.Err() != nil {
			return version, ctx.Err()
		}
		failure, left := connectError(&pool.Config().ConnConfig.Config, err), time.Until(deadline)
		if left <= 0 || !mayPass(err) {
			return 0, failure
		}
		if failure.Error() != said {
			said = failure.Error()
			fmt.Fprintf(a.stderr, "fraiseql: %s; trying again for up to %s\n", said, left.Round(min(time.Second, a.patience/10)))
		}
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-time.After(min(pause, left)):
		}
	}
}

// mayPass reports whether a failure to connect is one that a server gives while it, or its container, is starting.
func mayPass(err error) bool {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return slices.Contains([]string{pgerrcode.CannotConnectNow, pgerrcode.AdminShutdown, pgerrcode.TooManyConnections}, pgErr.Code)
	}
	if opErr, ok := errors.AsType[*net.OpError](err); ok {
		return opErr.Op != "remote error" // which is how crypto/tls reports a refused handshake
	}
	_, unknownHost := errors.AsType[*net.DNSError](err)
	return unknownHost || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
