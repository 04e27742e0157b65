package postgres

import (
	"fmt"
	"strconv"
	"strings"
)

// A position is a place in the primary's write-ahead log, written as PostgreSQL writes a pg_lsn.
type position uint64

func parsePosition(text string) (position, bool) {
	before, after, _ := strings.Cut(text, "/")
	high, err1 := strconv.ParseUint(before, 16, 32)
	low, err2 := strconv.ParseUint(after, 16, 32)
	return position(high<<32 | low), err1 == nil && err2 == nil && len(before) <= 8 && len(after) <= 8
}

func (p position) String() string { return fmt.Sprintf("%X/%X", uint64(p>>32), uint32(p)) }

// caughtUpSQL fails on a replica that has not replayed $1, so that the rest of its round trip is skipped.
const caughtUpSQL = `SELECT (CASE WHEN pg_catalog.pg_last_wal_replay_lsn() >= $1::pg_catalog.pg_lsn THEN 'true' ELSE 'this replica is behind, so the primary will answer' END)::boolean`

// writtenSQL asks where the next record will go. What has been written or flushed need not cover an asynchronous commit.
const writtenSQL = `SELECT pg_catalog.pg_current_wal_insert_lsn(), pg_catalog.current_setting('wal_block_size')`

// reachable returns a position that a replica passes just when it has replayed all records before next.
//
// A replica reports where its last record ended. If that was at the end of a page, the next goes after the new page's
// header, which the replica of an idle primary would not reach. No whole record fits in the length of the longest header,
// so the start of the page stands for any position that near to it.
func reachable(next position, pageSize uint64) position {
	const longestHeader = 40
	if offset := next % position(pageSize); offset <= longestHeader {
		return next - offset
	}
	return next
}

// Before reports whether one position, as text, comes before another. What is none is neither before nor after any.
func Before(a, b string) bool {
	first, ok := parsePosition(a)
	second, too := parsePosition(b)
	return ok && too && first < second
}
