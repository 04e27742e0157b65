package main

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
)

const (
	tenants   = 10
	newOrders = "(SELECT id FROM tb_order WHERE contact = 'buyer@example.com')"
)

type database struct {
	url    url.URL
	placed atomic.Int64 // how many orders its servers have acknowledged
}

func (db *database) name() string { return db.url.Path[1:] }

// via returns the URL that connects through a proxy, or directly if that is nil.
func (db *database) via(p *proxy) string {
	u := db.url
	if p != nil {
		u.Host = p.Addr().String()
	}
	return u.String()
}

// connect runs a function on a new connection. None stays open, because a database that has one cannot be copied.
func connect(ctx context.Context, url string, f func(*pgx.Conn) error) error {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	return f(conn)
}

// execAt runs each script separately, because VACUUM cannot run inside a transaction.
func execAt(ctx context.Context, url string, scripts ...string) error {
	return connect(ctx, url, func(conn *pgx.Conn) error {
		for _, script := range scripts {
			if _, err := conn.Exec(ctx, script); err != nil {
				return err
			}
		}
		return nil
	})
}

func (db *database) exec(ctx context.Context, scripts ...string) error {
	return execAt(ctx, db.via(nil), scripts...)
}

var databases atomic.Int64 // numbers their names

// create makes another database in the same server, as a copy of the named one.
func (db *database) create(ctx context.Context, template string) (*database, error) {
	other := &database{url: db.url}
	other.url.Path += fmt.Sprint("_", databases.Add(1))
	return other, db.exec(ctx, "CREATE DATABASE "+other.name()+" TEMPLATE "+template)
}

// drop drops another database in the same server.
func (db *database) drop(ctx context.Context, other *database) error {
	return db.exec(ctx, "DROP DATABASE "+other.name()+" WITH (FORCE)")
}

// checkWrites checks that each acknowledged order was stored once, with what each of the features should add to it. The
// floor and fraiseql both pass this check, so they did the same work.
func (db *database) checkWrites(ctx context.Context, f floor.Features) error {
	return connect(ctx, db.via(nil), func(conn *pgx.Conn) error {
		for _, c := range []struct {
			wanted     bool
			what, rows string
		}{
			{true, "orders", newOrders + " o"},
			{f.Keys, "stored answers", "fraiseql_system.idempotency WHERE answers <> '{}'"},
			{f.Projection, "rows in the projection", "(TABLE tv_order INTERSECT SELECT * FROM v_order WHERE id IN {new}) o"},
			{f.Events, "events", "fraiseql_events.river_job WHERE ((args ->> 'data')::jsonb ->> 'id')::uuid IN {new}"},
			{f.Audit, "audit records", "fraiseql_audit.log WHERE outcome = 'success' AND entity_id::uuid IN {new}"},
		} {
			if !c.wanted {
				continue
			}
			var count int64
			if err := conn.QueryRow(ctx, "SELECT count(*) FROM "+strings.Replace(c.rows, "{new}", newOrders, 1)).Scan(&count); err != nil {
				return err
			}
			if count != db.placed.Load() {
				return fmt.Errorf("%d orders were acknowledged, but there are %d %s", db.placed.Load(), count, c.what)
			}
		}
		return nil
	})
}

// undoWrites deletes the new orders, and reclaims their space.
func (db *database) undoWrites(ctx context.Context) error {
	db.placed.Store(0)
	return db.exec(ctx, "DELETE FROM tb_line WHERE order_id IN "+newOrders, "DELETE FROM tb_order WHERE id IN "+newOrders, "VACUUM")
}
