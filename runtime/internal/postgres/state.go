package postgres

import (
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn/ctxwatch"
)

// connState is what this package keeps with a connection from one request to the next.
type connState struct {
	statements statementCache
	parameters parameters
	jsonRow    jsonRow
	tracer     pgx.QueryTracer // the pool's tracer, or nil

	poolWatcher, cancelWatcher *ctxwatch.ContextWatcher

	// holder is the session whose role and settings are in effect while a hook or resolver has the transaction, or nil.
	holder *Session
	// restore is the statement that restores a pooler's settings after RESET ALL. It is built when the connection is first
	// taken from the pool, before a caller can change them. Until then it is nil, because in the embedding program's
	// transaction the settings may have values from SET LOCAL.
	restore *step
	// formatsCheckedAt is when formatsSQL last found nothing to change.
	formatsCheckedAt time.Time
	// timeouts and serverID are from the last run of formatsSQL.
	timeouts missingTimeouts
	serverID string
	// replayed is a position that the connection's replica is known to have reached.
	replayed position
	// replannedFor is the change of roles after which the backend's plans were last discarded. replanning is the one for which
	// that was last queued.
	replannedFor, replanning *time.Time

	dirty             bool // a caller may have left something in the session, which must be reset
	cancelPending     bool // a cancel request timed out and may still arrive, so the connection must be closed instead of reset
	direct            bool // the connection is known not to go through a pooler
	limitedCharset    bool // the database's encoding may lack some characters
	commitUnconfirmed bool // the last COMMIT stopped waiting for a synchronous standby
}

// stateOf returns the state of a connection, and creates it on first use.
func stateOf(conn *pgx.Conn) *connState {
	const key = "fraiseql.state"
	pg := conn.PgConn()
	if state, ok := pg.CustomData()[key].(*connState); ok {
		return state
	}

	config := conn.Config()
	encoding := pg.ParameterStatus("server_encoding")
	state := &connState{
		statements:     statementCache{statements: map[statementKey]*statement{}},
		tracer:         config.Tracer,
		poolWatcher:    newPoolWatcher(pg, &config.Config),
		limitedCharset: encoding != "UTF8" && encoding != "SQL_ASCII",
	}
	state.cancelWatcher = ctxwatch.NewContextWatcher(&cancelHandler{conn: pg, state: state})
	if config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		state.statements.capacity = config.StatementCacheCapacity
	}
	onUnconfirmedCommit(pg, func() { state.commitUnconfirmed = true })
	pg.CustomData()[key] = state
	return state
}
