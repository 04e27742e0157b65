package postgres

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/jackc/pgx/v5/pgconn"
)

// A prepared statement takes PostgreSQL many times its length, on each connection, and clients choose that length.
const (
	maxKept      = 128 << 10 // of one
	maxKeptInAll = 512 << 10 // within a round trip there may be twice as much
)

// A cache holds the statements that have been prepared on one connection. Each role has its own: it was parsed
// with that role's rights, and PostgreSQL would plan a shared one again whenever the role changed under row-level security.
type cache struct {
	capacity   int // 0 where the pool is set not to name statements, as for PgBouncer
	statements map[key]*statement
	bytes      int // of their SQL
	clock      uint64
	outdated   []string // names that are yet to be closed
}

type key struct{ role, sql string }

type statement struct {
	key
	name        string
	description *pgconn.StatementDescription // nil until the server has answered
	used        uint64
}

// text differs by role, since PgBouncer shares statements of the same text whatever their names.
func (s *statement) text() string { return s.sql + "\n-- " + s.name }

// get returns a statement, which the caller must prepare if it is new, or nil for one that is to have no name.
func (c *cache) get(role, sql string) (s *statement, isNew bool) {
	k := key{role, sql}
	s = c.statements[k]
	if s == nil {
		if c.capacity == 0 || len(sql) > maxKept || c.bytes+len(sql) > 2*maxKeptInAll {
			return nil, false
		}
		// By content, so that a name cannot come to stand for another statement behind a pooler.
		digest := sha256.Sum256([]byte(role + "\x00" + sql))
		s, isNew = &statement{key: k, name: "fraiseql_" + hex.EncodeToString(digest[:20])}, true
		c.statements[k] = s
		c.bytes += len(sql)
	}
	c.clock++
	s.used = c.clock
	return s, isNew
}

// evict forgets the least recently used statements beyond the capacity, and returns all names that are to be closed.
func (c *cache) evict() (names []string) {
	for len(c.statements) > c.capacity || c.bytes > maxKeptInAll {
		var oldest *statement
		for _, s := range c.statements {
			if oldest == nil || s.used < oldest.used {
				oldest = s
			}
		}
		c.forget(oldest)
	}
	names, c.outdated = c.outdated, nil
	return names
}

// drop takes a statement out, if it is still in, and leaves it open.
func (c *cache) drop(s *statement) {
	if c.statements[s.key] == s {
		delete(c.statements, s.key)
		c.bytes -= len(s.sql)
	}
}

func (c *cache) forget(s *statement) {
	c.drop(s)
	c.outdated = append(c.outdated, s.name)
}

// failed forgets what an error may show to be out of date. One migration or DEALLOCATE ALL outdates many statements, and
// a request has few retries.
func (c *cache) failed(s *statement, err error) {
	switch {
	case s == nil:
	case IsStalePlan(err):
		for _, s := range c.statements {
			c.forget(s)
		}
	case IsUnresolved(err) || IsUnforeseen(err): // perhaps for the types of its parameters, which are fixed when it is prepared
		c.forget(s)
	}
}
