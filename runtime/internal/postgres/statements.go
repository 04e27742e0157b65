package postgres

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"

	"github.com/jackc/pgx/v5/pgconn"
)

// A prepared statement uses many times the length of its SQL in PostgreSQL's memory, on each connection, and clients
// control that length. So the cache is limited in bytes as well as in statements.
const (
	maxStatementBytes = 128 << 10 // a longer statement is not cached
	maxCacheBytes     = 512 << 10 // the cache may hold twice this until the next batch evicts the excess
)

// A statementCache tracks the prepared statements of one connection. Each role has its own statements, for two reasons:
// a statement is parsed with its role's privileges, and under row-level security PostgreSQL plans a shared statement
// again whenever the role changes.
type statementCache struct {
	capacity   int // 0 if the pool is configured not to use named statements, as it may be for PgBouncer
	statements map[statementKey]*statement
	bytes      int      // the total length of their SQL
	clock      uint64   // counts the calls of get
	outdated   []string // the names of statements that the next batch must deallocate
	// salt changes every name once a statement has gone stale. PgBouncer would otherwise go on using the one that its backends have.
	salt string
}

type statementKey struct{ role, sql string }

type statement struct {
	key         statementKey
	name        string
	description *pgconn.StatementDescription // nil until the server has answered
	lastUsed    uint64                       // a value of the cache's clock
}

// text returns the SQL to prepare. It includes the name, and so differs by role, because PgBouncer shares statements
// with the same text whatever their names.
func (s *statement) text() string { return s.key.sql + "\n-- " + s.name }

// get returns the cached statement for a role and SQL, and adds it if it is missing. If isNew is true, the caller must
// prepare it. get returns nil if the statement cannot be cached, and must be run unnamed.
func (c *statementCache) get(role, sql string) (s *statement, isNew bool) {
	k := statementKey{role, sql}
	s = c.statements[k]
	if s == nil {
		if c.capacity == 0 || len(sql) > maxStatementBytes || c.bytes+len(sql) > 2*maxCacheBytes {
			return nil, false
		}
		// The name is a hash of the content, so that it means the same statement on every backend behind a pooler.
		digest := sha256.Sum256([]byte(role + "\x00" + sql + c.salt))
		s = &statement{key: k, name: "fraiseql_" + hex.EncodeToString(digest[:20])}
		isNew = true
		c.statements[k] = s
		c.bytes += len(sql)
	}
	c.clock++
	s.lastUsed = c.clock
	return s, isNew
}

// evict removes the least recently used statements until the cache is within its limits. It returns the names of all
// statements that must now be deallocated.
func (c *statementCache) evict() (names []string) {
	for len(c.statements) > c.capacity || c.bytes > maxCacheBytes {
		var oldest *statement
		for _, s := range c.statements {
			if oldest == nil || s.lastUsed < oldest.lastUsed {
				oldest = s
			}
		}
		c.invalidate(oldest)
	}
	names, c.outdated = c.outdated, nil
	return names
}

// remove removes a statement from the cache, if it is still there, without deallocating it.
func (c *statementCache) remove(s *statement) {
	if c.statements[s.key] == s {
		delete(c.statements, s.key)
		c.bytes -= len(s.key.sql)
	}
}

// invalidate removes a statement from the cache, and has the next batch deallocate it.
func (c *statementCache) invalidate(s *statement) {
	c.remove(s)
	c.outdated = append(c.outdated, s.name)
}

// invalidateAfter invalidates the statements that may be outdated, given that s failed with err. s may be nil.
func (c *statementCache) invalidateAfter(s *statement, err error) {
	switch {
	case s == nil:
	case IsStalePlan(err):
		// One migration or DEALLOCATE ALL affects many statements, and a request has too few retries to find them one by one.
		for _, s := range c.statements {
			c.invalidate(s)
		}
		c.salt = rand.Text()
	case IsUnresolved(err) || isInternalError(err):
		// The cause may be the types of its parameters, which were fixed when it was prepared.
		c.invalidate(s)
	}
}
