package devdb

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	loopback        = "127.0.0.1"
	superuser       = "postgres"
	adminDatabase   = "postgres"
	projectDatabase = "fraiseql"

	// waitTimeout limits each wait for PostgreSQL to start or stop. It allows for crash recovery on a busy machine.
	waitTimeout = 2 * time.Minute

	dataDir  = "data"
	portFile = "port"
)

// A cluster is a folder with a PostgreSQL data directory, its log and the files of its lease.
type cluster struct {
	host     *host
	opts     Options
	dir      string
	password string

	lease      *lease
	port       int
	postmaster *process // nil if another process launched the server
	inUse      *os.File // see removeAtExit; nil without Options.UntilExit
}

// open makes this process a user of the cluster's server, and launches the server if it is not running. Call close even if
// open fails.
func (c *cluster) open(ctx context.Context) (err error) {
	c.lease, err = openLease(c.dir)
	if err != nil {
		return err
	}
	if err := lock(ctx, c.lease.gate); err != nil {
		return err
	}
	defer unlock(c.lease.gate)

	attached, err := c.attach(ctx)
	if err == nil && !attached {
		err = c.startServer(ctx)
	}
	if err != nil {
		return err
	}
	return c.ensureDatabase(ctx)
}

func (c *cluster) startServer(ctx context.Context) error {
	bin, err := c.binaries(ctx)
	if err != nil {
		return err
	}
	if err := c.initialize(ctx, bin); err != nil {
		return err
	}
	if _, err := c.lease.join(); err != nil {
		return err
	}
	return c.launch(ctx, bin)
}

// attach joins the users of a running server, and reports whether there was one. If the server is shutting down, attach
// waits until it has stopped and returns false.
func (c *cluster) attach(ctx context.Context) (attached bool, err error) {
	ctx, cancel := c.withTimeout(ctx, "neither answers nor stops")
	defer cancel()

	err = poll(ctx, func() (bool, error) {
		stopped, err := c.lease.stopped()
		if stopped || err != nil {
			return stopped, err
		}
		alone, err := c.lease.join()
		if err != nil {
			return false, err
		}
		c.port = c.lastPort()
		attached = !alone && c.responds(ctx)
		if attached {
			return true, nil
		}
		_, err = c.lease.leave()
		return false, err
	})
	return attached, err
}

// responds reports whether the server is up. A refused login counts as up, because waiting would not help and the next
// connection will report the error.
func (c *cluster) responds(ctx context.Context) bool {
	conn, err := pgconn.Connect(ctx, c.url(adminDatabase))
	if err != nil {
		return sqlState(err) != "" && sqlState(err) != pgerrcode.CannotConnectNow
	}
	conn.Close(ctx)
	return true
}

func (c *cluster) ensureDatabase(ctx context.Context) error {
	conn, err := pgconn.Connect(ctx, c.url(adminDatabase))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)

	// Checking first avoids an error in the server's log at each start.
	found, err := conn.Exec(ctx, "SELECT FROM pg_database WHERE datname = '"+projectDatabase+"'").ReadAll()
	if err != nil || found[0].CommandTag.RowsAffected() > 0 {
		return err
	}
	return conn.Exec(ctx, "CREATE DATABASE "+projectDatabase).Close()
}

// close gives up the lease. If this process was the last user, close waits for the server to stop.
func (c *cluster) close() error {
	if c.lease == nil {
		return nil
	}
	defer c.lease.close()
	if c.lease.lifeline == nil {
		return nil
	}

	ctx, cancel := c.withTimeout(context.Background(), "has not stopped")
	defer cancel()
	if err := lock(ctx, c.lease.gate); err != nil {
		return err
	}
	defer unlock(c.lease.gate)

	last, err := c.lease.leave()
	if !last {
		return err
	}
	if err := poll(ctx, c.lease.stopped); err != nil {
		return err
	}
	if c.postmaster != nil {
		<-c.postmaster.exited()
	}
	return nil
}

func (c *cluster) withTimeout(ctx context.Context, problem string) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, waitTimeout,
		fmt.Errorf("PostgreSQL %s after %v; see %s", problem, waitTimeout, c.path(logFile)))
}

func (c *cluster) path(elem ...string) string {
	return filepath.Join(c.dir, filepath.Join(elem...))
}

func (c *cluster) url(database string) string {
	u := url.URL{
		Scheme:   "postgres",
		User:     url.UserPassword(superuser, c.password),
		Host:     net.JoinHostPort(loopback, strconv.Itoa(c.port)),
		Path:     database,
		RawQuery: "sslmode=disable",
	}
	return u.String()
}

// lastPort returns the port of the latest launch, or 0.
func (c *cluster) lastPort() int {
	text, _ := os.ReadFile(c.path(portFile))
	port, _ := strconv.Atoi(string(text))
	return port
}

// sqlState returns the code of an error from the server, or "".
func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}
