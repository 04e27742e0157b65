package postgres

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
)

// A position is a location in the primary's write-ahead log (WAL). Its text is that of a pg_lsn.
type position uint64

func parsePosition(text string) (position, bool) {
	before, after, _ := strings.Cut(text, "/")
	high, err1 := strconv.ParseUint(before, 16, 32)
	low, err2 := strconv.ParseUint(after, 16, 32)
	return position(high<<32 | low), err1 == nil && err2 == nil && len(before) <= 8 && len(after) <= 8
}

func (p position) String() string { return fmt.Sprintf("%X/%X", uint64(p>>32), uint32(p)) }

// caughtUpSQL fails on a replica that has not replayed the WAL up to $1, so that the rest of its batch is skipped.
const caughtUpSQL = `SELECT (CASE WHEN pg_catalog.pg_last_wal_replay_lsn() >= $1::pg_catalog.pg_lsn THEN 'true' ELSE 'this replica is behind, so the primary will answer' END)::boolean`

// positionSQL returns where the next WAL record will be inserted, and the size of a WAL page. The write and flush
// positions would not do, because they may not include an asynchronous commit yet.
const positionSQL = `SELECT pg_catalog.pg_current_wal_insert_lsn(), pg_catalog.current_setting('wal_block_size')`

// CurrentPosition returns the position that a replica must reach to see everything that has been committed. It returns "" if
// tx is itself on a replica.
func CurrentPosition(ctx context.Context, tx pgx.Tx) (string, error) {
	var text, sizeText string
	rows, _ := tx.Query(ctx, positionSQL+" WHERE NOT pg_catalog.pg_is_in_recovery()", pgx.QueryExecModeExec)
	_, err := pgx.ForEachRow(rows, []any{&text, &sizeText}, func() error { return nil })
	next, ok := parsePosition(text)
	pageSize, _ := strconv.ParseUint(sizeText, 10, 32)
	if err != nil || !ok || pageSize == 0 {
		return "", err
	}
	return replayPosition(next, pageSize).String(), nil
}

// replayPosition returns the position that a replica reports once it has replayed every record before next.
//
// A replica reports where its last record ended. If that is the end of a page, next is after the following page's
// header, and the replica of an idle primary would never reach it. No complete record fits within the length of the
// longest header, so a position that close to the start of a page is rounded down to it.
func replayPosition(next position, pageSize uint64) position {
	const longestHeader = 40
	offset := next % position(pageSize)
	if offset <= longestHeader {
		return next - offset
	}
	return next
}

// Before reports whether WAL position a is before b. It returns false if either is malformed.
func Before(a, b string) bool {
	first, okA := parsePosition(a)
	second, okB := parsePosition(b)
	return okA && okB && first < second
}
