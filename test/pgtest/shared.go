package pgtest

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/internal/dev/devdb"
)

// sharedServer is the server that holds the databases of all tests in a test binary.
type sharedServer struct {
	*devdb.Server
	admin     *pgxpool.Pool // kept open, because a new session costs more than a new database
	strategy  string        // the STRATEGY clause for CREATE DATABASE, if any
	databases atomic.Int64
	templates sync.Map // maps the joined scripts to a function that returns the template's name
}

// started is set once the shared server runs, so that Main can stop it without starting it.
var started atomic.Pointer[sharedServer]

var shared = sync.OnceValues(func() (*sharedServer, error) {
	ctx := context.Background()
	server, err := devdb.Start(ctx, devdb.Options{Throwaway: true, Settings: map[string]string{
		"max_connections": "300",  // Each parallel test has a pool.
		"shared_buffers":  "32MB", // Every checkpoint and DROP DATABASE scans all buffers.
	}})
	if err != nil {
		return nil, err
	}
	s := &sharedServer{Server: server}
	s.admin, err = pgxpool.New(ctx, s.URL())
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	started.Store(s)
	// With fsync off, copying files is the faster strategy. Before version 15 it is the only one.
	return s, s.admin.QueryRow(ctx,
		`SELECT CASE WHEN current_setting('server_version_num')::int >= 150000 THEN 'STRATEGY file_copy' ELSE '' END`).Scan(&s.strategy)
})

func (s *sharedServer) exec(sql string) error {
	ctx, cancel := context.WithTimeout(context.Background(), scriptTimeout)
	defer cancel()
	_, err := s.admin.Exec(ctx, sql)
	return err
}

func (s *sharedServer) url(database string) string {
	return strings.Replace(s.URL(), "/"+s.admin.Config().ConnConfig.Database+"?", "/"+database+"?", 1)
}

func (s *sharedServer) create(template string) (name string, err error) {
	name = fmt.Sprintf("test_%d", s.databases.Add(1))
	return name, s.exec(fmt.Sprintf("CREATE DATABASE %s TEMPLATE %s %s", name, template, s.strategy))
}

// template returns the name of a database in which the scripts have run. It is copied from the template for all scripts
// but the last, so lists with a common prefix share that work.
func (s *sharedServer) template(scripts []string) (string, error) {
	if len(scripts) == 0 {
		return "template1", nil
	}
	once, _ := s.templates.LoadOrStore(strings.Join(scripts, "\x00"), sync.OnceValues(func() (string, error) {
		last := len(scripts) - 1
		name, err := s.template(scripts[:last])
		if err == nil {
			name, err = s.create(name)
		}
		if err == nil {
			err = exec(s.url(name), scripts[last])
		}
		return name, err
	}))
	return once.(func() (string, error))()
}
