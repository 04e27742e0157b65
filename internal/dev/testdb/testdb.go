// Package testdb creates and drops the databases of one test binary, on a private PostgreSQL or on a shared one.
//
// A test binary has no code that runs after its last test unless it has a TestMain. So a [Server] runs no goroutine, and what it
// creates is removed from outside when the process exits.
package testdb

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

// Empty is the template of an empty database.
const Empty = "template1"

// timeout limits each statement. A test's own context would not do, because it ends before the test's cleanup runs.
const timeout = 2 * time.Minute

// A Server is a PostgreSQL server for tests. It is safe for concurrent use. Keep it reachable for as long as it is needed, because
// its databases last only while its files and connections are open.
type Server struct {
	Major int // the major version of PostgreSQL

	private   *devdb.Server // nil if the server is shared
	url       url.URL
	config    *pgx.ConnConfig
	prefix    string // of the names of this process's databases
	strategy  string // the STRATEGY clause for CREATE DATABASE, if any
	databases atomic.Int64

	mu   sync.Mutex
	idle []*pgx.Conn // kept open, because a new session costs more than a new database; a pgxpool would run a goroutine
	held []net.Conn  // the sessions that stay open until the process exits
}

// Start starts a private server, which stops and is removed when the process exits.
func Start() (*Server, error) {
	private, err := devdb.Start(context.Background(), devdb.Options{Throwaway: true, UntilExit: true, Settings: map[string]string{
		"max_connections": "300",  // Each parallel test has a pool.
		"shared_buffers":  "32MB", // Every checkpoint and DROP DATABASE scans all buffers.
	}})
	if err != nil {
		return nil, err
	}
	s := &Server{private: private, prefix: "test"}
	if err := s.open(private.URL()); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Server) open(address string) error {
	u, urlErr := url.Parse(address)
	config, err := pgxpool.ParseConfig(address)
	if err != nil || urlErr != nil || u.Scheme != "postgres" && u.Scheme != "postgresql" || u.Query().Has("dbname") {
		return errors.New("the URL is malformed; write postgres://user:password@host:5432/name") // the cause could quote the password
	}
	s.url, s.config = *u, config.ConnConfig
	var fsync bool
	err = s.session(func(ctx context.Context, conn *pgx.Conn) error {
		return conn.QueryRow(ctx, `SELECT current_setting('server_version_num')::int / 10000, current_setting('fsync')::bool`).Scan(&s.Major, &fsync)
	})
	if err != nil {
		return err
	}
	if s.Major < devdb.OldestMajor {
		return fmt.Errorf("the server is PostgreSQL %d, and fraiseql needs %d or later", s.Major, devdb.OldestMajor)
	}
	// With fsync off, copying files is the faster strategy. Before version 15 it is the only one.
	if s.Major >= 15 && !fsync {
		s.strategy = "STRATEGY file_copy"
	}
	return nil
}

// Close stops a server from [Start] now, and waits until it has been removed.
func (s *Server) Close() error {
	for _, conn := range s.idle {
		conn.Close(context.Background())
	}
	return s.private.Close()
}

// URL returns the URL of a database. It contains the password.
func (s *Server) URL(database string) string {
	u := s.url
	u.Path = "/" + database
	return u.String()
}

// Create creates a database as a copy of another, to which nobody is connected, and returns its name.
func (s *Server) Create(template string) (name string, err error) {
	name = fmt.Sprintf("%s_%d", s.prefix, s.databases.Add(1))
	return name, s.Exec(fmt.Sprintf("CREATE DATABASE %s TEMPLATE %s %s", name, template, s.strategy))
}

// CopySettings copies what ALTER DATABASE … SET and ALTER ROLE … IN DATABASE have set, which CREATE DATABASE leaves out.
func (s *Server) CopySettings(from, to string) error {
	// SET … FROM CURRENT saves us from quoting a list such as search_path, whose items are quoted one by one.
	return s.Exec(fmt.Sprintf(`DO $$ DECLARE s record; earlier text; BEGIN
		FOR s IN SELECT setrole, split_part(setting, '=', 1) AS name, substr(setting, strpos(setting, '=') + 1) AS value
			FROM pg_db_role_setting JOIN pg_database d ON d.oid = setdatabase, unnest(setconfig) setting WHERE datname = '%s'
		LOOP
			earlier := current_setting(s.name, true);
			PERFORM set_config(s.name, s.value, true);
			EXECUTE format('ALTER ROLE %%s IN DATABASE %s SET %%I FROM CURRENT', coalesce(nullif(s.setrole, 0)::regrole::text, 'ALL'), s.name);
			PERFORM set_config(s.name, earlier, true);
		END LOOP;
	END $$`, from, to))
}

// Drop drops a database, even if connections to it remain.
func (s *Server) Drop(name string) error {
	// DROP DATABASE sleeps for 100 ms if it finds a session, even one that is about to end. Waiting here takes less time.
	err := s.Exec(fmt.Sprintf(`DO $$ BEGIN FOR attempt IN 1..100 LOOP
		PERFORM pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '%s' AND usename = current_user;
		EXIT WHEN NOT FOUND;
		PERFORM pg_sleep(0.001), pg_stat_clear_snapshot();
	END LOOP; END $$`, name))
	if err != nil {
		return err
	}
	return s.Exec(dropSQL(name))
}

func dropSQL(name string) string { return "DROP DATABASE IF EXISTS " + name + " WITH (FORCE)" }

// Exec runs SQL in the database that the server's own URL names.
func (s *Server) Exec(sql string) error {
	return s.session(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, sql)
		return err
	})
}

// session calls use with a connection that no other goroutine is using.
func (s *Server) session(use func(context.Context, *pgx.Conn) error) (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	conn := s.takeIdle()
	if conn == nil {
		conn, err = s.connect(ctx)
		if err != nil {
			return err
		}
	}
	if err := use(ctx, conn); err != nil {
		conn.Close(ctx)
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, conn)
	return nil
}

func (s *Server) takeIdle() *pgx.Conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.idle) == 0 {
		return nil
	}
	conn := s.idle[0]
	s.idle = s.idle[1:]
	return conn
}

// connect opens a session that the server's own timeouts do not end, and that goes on running when its client has gone.
func (s *Server) connect(ctx context.Context) (*pgx.Conn, error) {
	conn, err := pgx.ConnectConfig(ctx, s.config)
	if err != nil {
		return nil, err
	}
	_, err = conn.Exec(ctx, `SET statement_timeout = 0; SET lock_timeout = 0; SET idle_session_timeout = 0; SET client_connection_check_interval = 0;
		SELECT set_config('transaction_timeout', '0', false) WHERE current_setting('transaction_timeout', true) IS NOT NULL`)
	if err != nil {
		conn.Close(ctx)
		return nil, err
	}
	return conn, nil
}
