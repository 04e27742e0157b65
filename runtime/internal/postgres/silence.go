package postgres

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// This file tells a connection that has gone silent from one whose statement is slow. They look the same from this end, so the
// server is asked, over a new connection, whether it is working on the statement. If it is not, and still no answer comes, the
// connection is closed. Nothing is asked while round trips are quick.

const (
	suspectAfter  = 2 * time.Second
	checkInterval = 500 * time.Millisecond
	// maxStrikes is how many checks in a row must find the server idle. The time between them lets an answer arrive that is on
	// its way.
	maxStrikes = 3
)

// A trip is the latest round trip of a Conn. While a monitor has it, only rows changes.
type trip struct {
	began, ended time.Time
	steps        []step // empty if they are not known
	socket       net.Conn
	backend      uint32 // the process id, or 0 behind a pooler
	serverID     string
	rows         atomic.Int64 // how many have arrived
}

// A suspicion is what the checks have found out about a slow round trip.
type suspicion struct {
	since   time.Time // when the first check was answered
	rows    int64
	strikes int
}

// A monitor watches the round trips to one server. It has no goroutine between checks.
type monitor struct {
	server *Server

	mu        sync.Mutex
	trips     map[*trip]suspicion
	scheduled bool // a check is due, or is running

	conn *pgconn.PgConn // for checks, while some round trip is slow; only the running check uses it
}

func (m *monitor) add(t *trip) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.trips[t] = suspicion{}
	if !m.scheduled {
		m.scheduled = true
		time.AfterFunc(checkInterval, m.check)
	}
}

func (m *monitor) remove(t *trip) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.trips, t)
}

// check closes the connections that have gone silent, and schedules the next check if one may be needed.
func (m *monitor) check() {
	ctx, cancel := context.WithTimeout(context.Background(), pingTimeout)
	defer cancel()
	cutoff := time.Now().Add(-suspectAfter)
	if m.anyBeganBefore(cutoff) {
		m.closeSilent(ctx, cutoff)
	} else {
		m.disconnect(ctx)
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	m.scheduled = len(m.trips) > 0 || m.conn != nil
	if m.scheduled {
		time.AfterFunc(checkInterval, m.check)
	}
}

func (m *monitor) anyBeganBefore(cutoff time.Time) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for t := range m.trips {
		if t.began.Before(cutoff) {
			return true
		}
	}
	return false
}

func (m *monitor) disconnect(ctx context.Context) {
	if m.conn != nil {
		_ = m.conn.Close(ctx)
		m.conn = nil
	}
}

func (m *monitor) closeSilent(ctx context.Context, cutoff time.Time) {
	now, err := m.readActivity(ctx)
	if err != nil {
		m.disconnect(ctx)
		return // the server may be down or overloaded, which says nothing about the other connections
	}
	backends := m.judge(now, cutoff)
	if backends == nil {
		return
	}
	m.server.log().Warn("connections to the database have gone silent, so all connections are being replaced", "silent", len(backends))
	for _, backend := range backends {
		_ = m.conn.Exec(ctx, fmt.Sprintf(terminateSQL, backend, suspectAfter.Milliseconds())).Close() // if this fails, its timeout ends it
	}
}

// terminateSQL ends the transaction that a silent connection has left open, so that a retry does not wait for its locks.
const terminateSQL = `SELECT pg_catalog.pg_terminate_backend(pid) FROM pg_catalog.pg_stat_activity
	WHERE pid = %d AND usename = session_user AND state LIKE 'idle in%%' AND xact_start < pg_catalog.now() - interval '%d ms'`

// judge checks each round trip that began before cutoff, and closes the connections that are silent. It returns their backends,
// with 0 for one that is not known.
func (m *monitor) judge(now *activity, cutoff time.Time) (backends []uint32) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var silent []*trip
	for t, s := range m.trips {
		rows := t.rows.Load()
		switch {
		case !t.began.Before(cutoff):
		case s.since.IsZero():
			s.since = time.Now()
		case rows > s.rows || now.mayBeWorkingOn(t, s.since):
			s.strikes = 0
		default:
			s.strikes++
		}
		s.rows = rows
		m.trips[t] = s
		if s.strikes == maxStrikes {
			silent = append(silent, t)
		}
	}
	if silent != nil {
		m.server.current.Load().Reset() // first, so that the requests which fail now are not followed by others on idle connections
	}
	for _, t := range silent {
		_ = t.socket.SetDeadline(time.Now()) // so that closing does not wait to send TLS's last message
		_ = t.socket.Close()
		backends = append(backends, 0)
		if t.serverID == now.serverID {
			backends[len(backends)-1] = t.backend
		}
	}
	return backends
}

// An activity is what a server was doing for this role and database.
type activity struct {
	serverID string
	standby  bool
	busy     []busyBackend
}

type busyBackend struct {
	pid   uint32
	since time.Time // no later than the start of its transaction
	query string    // may be cut short, or empty
}

// serverIDSQL tells one server from another.
const serverIDSQL = "pg_catalog.date_part('epoch', pg_catalog.pg_postmaster_start_time())::int8"

// activitySQL counts a backend as busy for a long time if its state is hidden, or is not tracked.
const activitySQL = `SELECT ` + serverIDSQL + `, pg_catalog.pg_is_in_recovery();
	SELECT pid, coalesce(pg_catalog.date_part('epoch', pg_catalog.clock_timestamp() - least(xact_start, query_start)), 1e9),
		CASE WHEN state = 'active' THEN query END
	FROM pg_catalog.pg_stat_activity
	WHERE usename = session_user AND datname = pg_catalog.current_database() AND coalesce(state, '') NOT LIKE 'idle%' AND pid <> pg_catalog.pg_backend_pid()`

func (m *monitor) readActivity(ctx context.Context) (*activity, error) {
	if m.conn == nil {
		conn, err := m.server.dial(ctx)
		if err != nil {
			return nil, err
		}
		m.conn = conn.PgConn()
	}
	asked := time.Now()
	results, err := m.conn.Exec(ctx, activitySQL).ReadAll()
	if err != nil {
		return nil, err
	}
	server := results[0].Rows[0]
	now := &activity{serverID: string(server[0]), standby: string(server[1]) == "t"}
	for _, row := range results[1].Rows {
		pid, _ := strconv.ParseUint(string(row[0]), 10, 32)
		seconds, _ := strconv.ParseFloat(string(row[1]), 64)
		now.busy = append(now.busy, busyBackend{uint32(pid), asked.Add(-time.Duration(seconds * float64(time.Second))), string(row[2])})
	}
	return now, nil
}

// mayBeWorkingOn reports whether the server may be running a statement of t. firstCheck is when t was first checked.
//
// Behind a pooler, t's backend is not known. But a pooler serves its clients in turn, so t had one by the time that the first check
// was answered.
func (a *activity) mayBeWorkingOn(t *trip, firstCheck time.Time) bool {
	if a.standby && a.serverID != t.serverID {
		return true // one address can lead to several standbys
	}
	return slices.ContainsFunc(a.busy, func(b busyBackend) bool {
		if t.backend != 0 {
			return b.pid == t.backend
		}
		return b.since.Before(firstCheck.Add(briefWait)) && b.mayBeRunning(t.steps)
	})
}

// mayBeRunning reports whether the backend's query may be one of the steps. A pooler may have added a comment.
func (b busyBackend) mayBeRunning(steps []step) bool {
	const compared = 500 // well within the 1024 bytes that PostgreSQL keeps by default
	for i := range steps {
		sql := steps[i].sql
		if strings.HasPrefix(sql, b.query) || strings.Contains(b.query, sql[:min(len(sql), compared)]) {
			return true
		}
	}
	return len(steps) == 0
}
