package testdb

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"
)

// This file has what a server needs when other processes use it too, and when it outlives this one.

// Connect uses a running server, as a role that may create databases. The database that the URL names is not changed. Connect drops
// the databases that earlier processes left there, because they were killed or panicked in the middle of a test.
func Connect(url string) (*Server, error) {
	s := &Server{prefix: "fraiseqltest_" + strings.ToLower(rand.Text())}
	if err := s.open(url); err != nil {
		return nil, err
	}
	// This session shows that the process is alive: by its name to other processes, and by its lock to DropAtExit.
	err := s.hold(fmt.Sprintf("SET application_name = %s; SELECT pg_advisory_lock(%s)", s.prefix, lockKey(s.prefix)))
	if err != nil {
		return nil, err
	}
	return s, s.dropAbandoned()
}

func (s *Server) dropAbandoned() error {
	return s.session(func(ctx context.Context, conn *pgx.Conn) error {
		rows, _ := conn.Query(ctx, `
			SELECT datname FROM pg_database, substring(datname FROM '^(fraiseqltest_[a-z2-7]{26})_\d+$') prefix
			WHERE prefix IS NOT NULL AND pg_get_userbyid(datdba) = current_user
				AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = prefix)`)
		names, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return err
		}
		for _, name := range names {
			if _, err := conn.Exec(ctx, dropSQL(name)); err != nil {
				return err
			}
		}
		return nil
	})
}

// DropAtExit has a database dropped when this process exits, however it ends.
//
// It sends DROP DATABASE now, behind a statement that waits for the lock from [Connect]. PostgreSQL releases that lock when the
// process's connections close. It notices that the waiting session has lost its client only when it next replies, which is after
// the drop.
func (s *Server) DropAtExit(name string) error {
	if s.private != nil {
		return nil
	}
	return s.hold("", "BEGIN", "SELECT pg_advisory_lock_shared("+lockKey(s.prefix)+")", "COMMIT", dropSQL(name))
}

// hold opens a session that lasts until the process exits. It runs the SQL in now, and then sends the statements in later as a
// pipeline, without waiting for their results.
func (s *Server) hold(now string, later ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	conn, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx) // which does nothing after Hijack
	if err := conn.PgConn().Exec(ctx, now).Close(); err != nil {
		return err
	}
	raw, err := conn.PgConn().Hijack()
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held = append(s.held, raw.Conn)

	var pipeline []byte
	for _, sql := range later {
		for _, message := range []pgproto3.FrontendMessage{&pgproto3.Parse{Query: sql}, &pgproto3.Bind{}, &pgproto3.Execute{}} {
			pipeline, _ = message.Encode(pipeline) // fails only for a message of a gigabyte
		}
	}
	_, err = raw.Conn.Write(pipeline)
	return err
}

// Alone calls work while no other call of Alone does, in any process that has the same URL. Roles belong to the whole server, so
// migrations that create them must take turns even in separate databases.
func (s *Server) Alone(work func() error) error {
	ctx := context.Background()
	conn, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "SELECT pg_advisory_lock("+lockKey("fraiseqltest")+")"); err != nil {
		return err
	}
	return work()
}

func lockKey(name string) string { return "hashtextextended('" + name + "', 0)" }
