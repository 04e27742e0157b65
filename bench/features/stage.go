package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/url"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// A setting is the conditions under which all the rows are measured once.
type setting struct {
	name         string
	customers    int
	delay        time.Duration // of each round trip to the database
	fsync        bool
	postGraphile bool
}

// Key returns the name by which flags choose the setting.
func (s setting) Key() string { return s.name }

// A stage is a setting's databases, and the servers that outlast a row.
type stage struct {
	setting
	tools
	timing
	admin, template *database
	proxy           *proxy
	reading         *deployment // shared by the rows that do not write

	// PostGraphile is started once, since V8 takes long to warm up. One instance is counted, and one is timed.
	rivals    struct{ counted, timed *server }
	rivalWarm bool
}

// openStage loads the data into a new database beside the one at adminURL.
func openStage(ctx context.Context, adminURL string, set setting, t tools, tm timing) (*stage, error) {
	u, err := url.Parse(adminURL)
	if err != nil {
		return nil, err
	}
	s := &stage{setting: set, tools: t, timing: tm, admin: &database{url: *u}}
	s.template, err = s.admin.create(ctx, "template0")
	if err != nil {
		return nil, err
	}
	p, err := t.newProject(withAuth)
	if err != nil {
		return nil, err
	}
	if err := p.run(ctx, s.template.via(nil), "migrate", "up"); err != nil {
		return nil, err
	}
	err = s.template.exec(ctx, fmt.Sprint("SET bench.customers = ", set.customers), script("data.sql"), "VACUUM (FREEZE, ANALYZE)")
	if err != nil {
		return nil, err
	}
	if err := p.compile(ctx, s.template); err != nil {
		return nil, err
	}
	db, err := s.copyTemplate(ctx)
	if err != nil {
		return nil, err
	}
	s.reading = &deployment{p, db, db}
	s.proxy, err = startProxy(u.Host, set.delay)
	return s, err
}

func (s *stage) close() {
	for _, rival := range []*server{s.rivals.counted, s.rivals.timed} {
		if rival != nil {
			rival.stop()
		}
	}
	s.proxy.Close()
}

func (s *stage) copyTemplate(ctx context.Context) (*database, error) {
	return s.admin.create(ctx, s.template.name())
}

// timedProxy returns the proxy that timed servers connect through. It is nil unless it has a delay to add.
func (s *stage) timedProxy() *proxy {
	if s.delay == 0 {
		return nil
	}
	return s.proxy
}

// A deployment is a compiled project and its database, and the floor's database.
type deployment struct {
	project
	db, floorDB *database
}

// deploy gives fraiseql and the floor a new copy of the data each, so that neither meets earlier writes or the other's triggers.
func (s *stage) deploy(ctx context.Context, f floor.Features) (d *deployment, err error) {
	d = &deployment{project: s.reading.project}
	d.db, err = s.copyTemplate(ctx)
	if err != nil {
		return nil, err
	}
	d.floorDB, err = s.copyTemplate(ctx)
	if err != nil {
		return nil, err
	}
	if f != withAuth {
		d.project, err = s.install(ctx, d.db, f)
		if err == nil {
			err = d.compile(ctx, d.db)
		}
	}
	if err == nil && (f.Events || f.Audit) {
		_, err = s.install(ctx, d.floorDB, floor.Features{Auth: true, Events: f.Events, Audit: f.Audit}) // for their tables
	}
	if err == nil && f.Projection {
		const settle = "VACUUM (FREEZE, ANALYZE) tv_order"
		err = errors.Join(d.floorDB.exec(ctx, script("projection.sql"), settle), d.db.exec(ctx, settle))
	}
	return d, err
}

func (s *stage) install(ctx context.Context, db *database, f floor.Features) (project, error) {
	p, err := s.newProject(f)
	if err != nil {
		return p, err
	}
	return p, p.run(ctx, db.via(nil), "migrate", "up")
}

// startRivals starts PostGraphile, unless it is running.
func (s *stage) startRivals(ctx context.Context) error {
	if s.rivals.timed != nil {
		return nil
	}
	log.Print("starting PostGraphile")
	db, err := s.copyTemplate(ctx)
	if err != nil {
		return err
	}
	if err := db.exec(ctx, script("postgraphile.sql")); err != nil {
		return err
	}
	counted, err := s.startPostGraphile(ctx, db, s.proxy, 1)
	if err != nil {
		return err
	}
	s.rivals.counted = counted
	timed, err := s.startPostGraphile(ctx, db, s.timedProxy(), postGraphileWorkers)
	if err == nil {
		s.rivals.timed = timed
	}
	return err
}

// describe returns a sentence about the stage's data and database.
func (s *stage) describe(ctx context.Context) (string, error) {
	conn, err := pgx.Connect(ctx, s.admin.via(s.timedProxy()))
	if err != nil {
		return "", err
	}
	defer conn.Close(ctx)
	var version, fsync string
	var pings []float64
	for range 21 {
		began := time.Now()
		err := conn.QueryRow(ctx, "SELECT split_part(current_setting('server_version'), ' ', 1), current_setting('fsync')").Scan(&version, &fsync)
		if err != nil {
			return "", err
		}
		pings = append(pings, time.Since(began).Seconds())
	}
	return fmt.Sprintf("%s orders in %d tenants, on PostgreSQL %s with fsync %s. An idle round trip takes %.2f ms.",
		harness.Thousands(float64(10*s.customers)), tenants, version, fsync, 1000*harness.Median(pings)), nil
}
