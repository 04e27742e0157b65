package postgres

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestPreparedStatementsAreBoundedInBytes(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	long := func(i, bytes int) string { return fmt.Sprintf("SELECT %d /*%s*/", i, strings.Repeat(" ", bytes)) }
	for _, s := range []*Session{as("", nil), f.tenant("a")} {
		pool := pgtest.Open(t, f.url+"&pool_max_conns=1")
		db := New(pool, nil, 0)
		within := func(after string, least, most int) {
			t.Helper()
			var kept int
			if _, err := fmt.Sscan(value(t, pool, "SELECT sum(length(statement)) FROM pg_prepared_statements"), &kept); err != nil || kept < least || kept > most {
				t.Errorf("role %q: after %s, %d bytes are prepared; %v", s.Role, after, kept, err)
			}
		}
		expect(t, db, s, SingleRead, "1", long(1, maxStatementBytes))
		within("one that is too long", 0, 2000)

		for i := range 40 {
			expect(t, db, s, SingleRead, fmt.Sprint(i), long(i, 50_000))
			if _, err := run(t.Context(), db, s, SingleRead, long(i, 50_000)+" FROM nowhere"); err == nil {
				t.Error("a wrong statement ran")
			}
		}
		within("many, one at a time", maxCacheBytes/2, maxCacheBytes+maxStatementBytes)

		c := must(db.Acquire(t.Context(), s, ReadOnly))
		for i := range 40 {
			c.Queue(long(i, 60_000), nil, false)
		}
		c.Send(t.Context())
		if c.Finish() != nil {
			t.Error("the round trip failed")
		}
		c.Release(t.Context())
		within("many at once", maxCacheBytes, 2*maxCacheBytes+10_000)
	}
}
