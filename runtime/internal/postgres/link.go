package postgres

import (
	"time"

	"github.com/jackc/pgx/v5"
)

// A link is what stays with a connection from one request to the next.
type link struct {
	cache      cache
	watcher    watcher
	parameters parameters
	tracer     pgx.QueryTracer // the pool's, or nil

	used           bool // a write may have left something in the session, which is yet to be reset
	direct         bool // it is known to go through no pooler
	converts       bool // the database's encoding may lack characters
	unconfirmed    bool // a COMMIT of this round trip has stopped waiting for a standby
	restore        step
	usualFormatsAt time.Time
}

func linkOf(conn *pgx.Conn) *link {
	const slot = "fraiseql.link"
	pg := conn.PgConn()
	l, ok := pg.CustomData()[slot].(*link)
	if !ok {
		config := conn.Config()
		l = &link{
			cache:   cache{statements: map[key]*statement{}},
			watcher: watcher{conn: pg, handler: config.BuildContextWatcherHandler(pg)},
			tracer:  config.Tracer,
			restore: restoreStep(conn),
		}
		if config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
			l.cache.capacity = config.StatementCacheCapacity
		}
		encoding := pg.ParameterStatus("server_encoding")
		l.converts = encoding != "UTF8" && encoding != "SQL_ASCII"
		onUnconfirmedCommit(pg, func() { l.unconfirmed = true })
		pg.CustomData()[slot] = l
	}
	return l
}
