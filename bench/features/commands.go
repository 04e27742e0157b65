package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
	"github.com/fraiseql-go/fraiseql/sql"
)

// A command is a row that is timed once in each run, and not under load.
type command struct {
	name string
	// run does the command's work once. It does the same by hand too, if there is a floor for it.
	run func(*stage, context.Context) (fraiseql, byHand cost, err error)
}

// A cost is zero if it was not measured.
type cost struct {
	seconds float64
	trips   int64
}

var commands = []command{
	{"compile, with everything", (*stage).compile},
	{"migrate up, on an empty database", (*stage).migrateEmpty},
	{"migrate up, to fill a projection", (*stage).migrateProjection},
	{"migrate up, with nothing to do", (*stage).migrateNothing},
	{"reload with --watch", (*stage).reload},
}

type commandResult struct {
	name             string
	fraiseql, byHand []cost
}

func (s *stage) measureCommand(ctx context.Context, c command) (commandResult, error) {
	res := commandResult{name: c.name}
	for range max(1, (s.runs+1)/2) {
		fraiseql, byHand, err := c.run(s, ctx)
		if err != nil {
			return res, err
		}
		res.fraiseql, res.byHand = append(res.fraiseql, fraiseql), append(res.byHand, byHand)
	}
	return res, nil
}

func (s *stage) clock(f func() error) (cost, error) {
	began, before := time.Now(), s.proxy.trips.Load()
	err := f()
	return cost{time.Since(began).Seconds(), s.proxy.trips.Load() - before}, err
}

func (s *stage) compile(ctx context.Context) (fraiseql, byHand cost, err error) {
	// The data does not matter to the compiler, and a projection of none is quick to fill.
	db, err := s.admin.create(ctx, "template0")
	if err != nil {
		return fraiseql, byHand, err
	}
	p, err := s.install(ctx, db, everything)
	if err == nil {
		fraiseql, err = s.clock(func() error { return p.run(ctx, db.via(s.proxy), "compile") })
	}
	return fraiseql, byHand, errors.Join(err, s.admin.drop(ctx, db))
}

func (s *stage) migrateEmpty(ctx context.Context) (fraiseql, byHand cost, err error) {
	return s.migrate(ctx, "template0", withAuth, "v_order", sql.MutationResponse()+script("migrations/0001_tables.sql")+script("repeatable/api.sql"))
}

func (s *stage) migrateProjection(ctx context.Context) (fraiseql, byHand cost, err error) {
	return s.migrate(ctx, s.template.name(), floor.Features{Auth: true, Projection: true}, "tv_order", script("projection.sql"))
}

// migrate times `migrate up` on one copy of a database, and a script on another. A relation must then have the same rows in both.
func (s *stage) migrate(ctx context.Context, template string, f floor.Features, relation, script string) (fraiseql, byHand cost, err error) {
	p, err := s.newProject(f)
	if err != nil {
		return fraiseql, byHand, err
	}
	var costs [2]cost
	var sums [2]string
	for i, apply := range []func(url string) error{
		func(url string) error { return p.run(ctx, url, "migrate", "up") },
		func(url string) error { return execAt(ctx, url, script) },
	} {
		db, err := s.admin.create(ctx, template)
		if err != nil {
			return fraiseql, byHand, err
		}
		costs[i], err = s.clock(func() error { return apply(db.via(s.proxy)) })
		if err == nil {
			err = connect(ctx, db.via(nil), func(conn *pgx.Conn) error {
				return conn.QueryRow(ctx, "SELECT concat(count(*), ' ', sum(hashtext(r::text))) FROM "+relation+" r").Scan(&sums[i])
			})
		}
		if err := errors.Join(err, s.admin.drop(ctx, db)); err != nil {
			return fraiseql, byHand, err
		}
	}
	if sums[0] != sums[1] {
		err = fmt.Errorf("%s has other rows than the floor's", relation)
	}
	return costs[0], costs[1], err
}

func (s *stage) migrateNothing(ctx context.Context) (fraiseql, byHand cost, err error) {
	fraiseql, err = s.clock(func() error { return s.reading.run(ctx, s.reading.db.via(s.proxy), "migrate", "up") })
	return fraiseql, byHand, err
}

// reload measures from saving a new query in fraiseql.toml until the server answers it.
func (s *stage) reload(ctx context.Context) (fraiseql, byHand cost, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	p, err := s.newProject(withAuth)
	if err != nil {
		return fraiseql, byHand, err
	}
	watcher := &server{client: graphQLClient(withAuth)}
	err = watcher.start(p.command(ctx, s.reading.db.via(s.proxy), "run", "--watch", "--bind", "127.0.0.1", "--port", "0"), p.path("log"))
	if err != nil {
		return fraiseql, byHand, err
	}
	defer watcher.stop()
	c, err := newContender(watcher, []call{{workload: &workload{query: `{ findProducts(text: "oak") { sku } }`}, user: s.users[0]}})
	if err != nil {
		return fraiseql, byHand, err
	}
	w, err := c.connect(ctx)
	if err != nil {
		return fraiseql, byHand, err
	}
	toml, err := os.ReadFile(p.path("fraiseql.toml"))
	if err != nil {
		return fraiseql, byHand, err
	}
	toml = append(toml, "\n[queries.findProducts]\nsql_source = 'fn_search_products'\nreturns = '[Product!]!'\nargs = { text = 'String!' }\n"...)
	fraiseql, err = s.clock(func() error {
		if err := os.WriteFile(p.path("fraiseql.toml"), toml, 0o600); err != nil {
			return err
		}
		for {
			_, _, err := c.next(ctx, w)
			if err == nil || !strings.Contains(err.Error(), "findProducts") {
				return err
			}
			time.Sleep(10 * time.Millisecond)
		}
	})
	if err != nil {
		err = errors.Join(err, watcher.loggedError())
	}
	return fraiseql, byHand, err
}
