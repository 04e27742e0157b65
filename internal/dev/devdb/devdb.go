// Package devdb runs a private PostgreSQL for development and tests.
//
// [Start] launches the server, or attaches to the one that already runs for the same state folder. The server stops when
// the last process that uses it calls [Server.Close] or dies, however it dies.
package devdb

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
)

// Options configure [Start].
type Options struct {
	// Dir is the state folder, which is created if need be. It is required unless Throwaway is set.
	Dir string

	// Throwaway asks for a new, empty server in a temporary folder, and Dir is not used. The server does not fsync, and
	// Close removes its data.
	Throwaway bool

	// UntilExit is for a throwaway server that is used until this process exits, by a program that has no place to call
	// Close. The data is then removed however the process ends, and the server needs no goroutine.
	UntilExit bool

	// Settings are extra postgresql.conf settings. They have no effect on a server that is already running. Settings that
	// decide who can connect are refused.
	Settings map[string]string

	// Primary, if set, makes the throwaway server a streaming replica of Primary.
	Primary *Server

	// Logger is told about slow steps, such as a download. By default nothing is logged.
	Logger *slog.Logger
}

// Server is one process's handle on a running PostgreSQL, which other processes may share.
type Server struct {
	url     string
	cluster *cluster
	close   func() error
}

// Start returns once the project's database accepts connections. The first start runs initdb, which takes about a second.
// ctx limits only the start, not how long the server runs. The error wraps [ErrNoPostgres] if there are no binaries to run.
func Start(ctx context.Context, opts Options) (*Server, error) {
	h, err := thisHost()
	if err != nil {
		return nil, fmt.Errorf("development database: %w", err)
	}
	return h.start(ctx, opts)
}

// URL returns the superuser's URL for the project's database. It contains the password, so keep it out of logs.
func (s *Server) URL() string { return s.url }

// Close stops using the server. If no other process uses it, Close waits until it has stopped. Further calls do nothing.
func (s *Server) Close() error { return s.close() }

func (h *host) start(ctx context.Context, opts Options) (_ *Server, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("development database: %w", err)
		}
	}()

	if err := checkSettings(opts.Settings); err != nil {
		return nil, err
	}
	if opts.Logger == nil {
		opts.Logger = slog.New(slog.DiscardHandler)
	}

	c := &cluster{host: h, opts: opts}
	if opts.Throwaway {
		c.dir, err = h.throwawayDir(ctx)
		c.password = randomHex()
		if opts.Primary != nil {
			c.password = opts.Primary.cluster.password
		}
	} else {
		c.dir, c.password, err = h.projectDir(ctx, opts.Dir)
	}
	if err != nil {
		return nil, err
	}

	release := func() error {
		err := c.close()
		if opts.Throwaway {
			err = errors.Join(err, os.RemoveAll(c.dir))
		}
		return err
	}
	if opts.Throwaway && opts.UntilExit {
		err = c.removeAtExit()
	}
	if err == nil {
		err = c.open(ctx)
	}
	if err == nil && !opts.Throwaway {
		err = writeServiceFile(opts.Dir, c.port, c.password)
	}
	if err != nil {
		return nil, errors.Join(err, release())
	}
	return &Server{url: c.url(projectDatabase), cluster: c, close: sync.OnceValue(release)}, nil
}
