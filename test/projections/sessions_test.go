package projections_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// This file interleaves a few sessions in fixed orders. random_test.go leaves the order to chance.

const (
	readCommitted  = "READ COMMITTED"
	repeatableRead = "REPEATABLE READ"
	serializable   = "SERIALIZABLE"
)

var isolationLevels = []string{readCommitted, repeatableRead, serializable}

// pressTables has no foreign keys, whose own locks would hide a missing lock of ours.
const pressTables = `
CREATE TABLE land (pk int PRIMARY KEY, name text NOT NULL);
CREATE TABLE author (pk int PRIMARY KEY, land int, name text NOT NULL);
CREATE TABLE post (pk int PRIMARY KEY, id int NOT NULL UNIQUE, author int, title text NOT NULL, price numeric, draft boolean NOT NULL DEFAULT false);
CREATE TABLE band (price numeric PRIMARY KEY, name text NOT NULL);
CREATE TABLE remark (post int, author int, year int NOT NULL) PARTITION BY LIST (year);
CREATE TABLE remark_1 PARTITION OF remark FOR VALUES IN (1);
CREATE TABLE remark_2 PARTITION OF remark FOR VALUES IN (2);
CREATE INDEX ON author (land); CREATE INDEX ON post (author); CREATE INDEX ON post (price); CREATE INDEX ON remark (post); CREATE INDEX ON remark (author);
CREATE VIEW v_item AS
SELECT p.id, p.title, a.name AS author, l.name AS land, b.name AS band,
  ARRAY(SELECT concat(r.year, w.name) FROM remark r LEFT JOIN author w ON w.pk = r.author WHERE r.post = p.pk ORDER BY 1) AS remarks
FROM post p LEFT JOIN author a ON a.pk = p.author LEFT JOIN land l ON l.pk = a.land LEFT JOIN band b ON b.price = p.price
WHERE NOT p.draft;
`

const pressRows = `
DELETE FROM post; DELETE FROM remark; DELETE FROM author; DELETE FROM land; DELETE FROM band;
INSERT INTO land VALUES (1, 'France'), (2, 'Peru');
INSERT INTO author VALUES (1, 1, 'Ann'), (2, 2, 'Ben'), (3, 2, 'Cy');
INSERT INTO band VALUES (5.00, 'five');
INSERT INTO post VALUES (1, 101, 1, 'One', NULL, false), (2, 102, 2, 'Two', NULL, false), (3, 103, 1, 'Draft', NULL, true);
INSERT INTO remark VALUES (2, 2, 1);
`

const (
	renameAuthor = `UPDATE author SET name = 'Ada' WHERE pk = 1`
	renameLand   = `UPDATE land SET name = 'Gaul' WHERE pk = 1`
	insertPost   = `INSERT INTO post VALUES (9, 109, 1, 'New')`
)

// races are pairs of writes that leave a stale row if neither takes account of the other.
var races = map[string][2]string{
	"a rename and an edit":                 {renameAuthor, `UPDATE post SET title = 'Edited' WHERE pk = 1`},
	"a rename and an insert":               {renameAuthor, insertPost},
	"a rename and a row entering the view": {renameAuthor, `UPDATE post SET draft = false WHERE pk = 3`},
	"a rename and a row leaving the view":  {renameAuthor, `DELETE FROM post WHERE pk = 1`},
	"a rename and a re-pointed key":        {renameAuthor, `UPDATE post SET author = 1 WHERE pk = 2`},
	"a rename and a changed id":            {renameAuthor, `UPDATE post SET id = 200 WHERE pk = 1`},
	"both sides of an outer join":          {`INSERT INTO author VALUES (9, 1, 'New')`, `INSERT INTO post VALUES (9, 109, 9, 'New')`},
	"a child and its parent":               {`INSERT INTO remark VALUES (9, 2, 1)`, insertPost},
	"a child and a changed key":            {`INSERT INTO remark VALUES (9, 3, 1)`, `UPDATE post SET pk = 9 WHERE pk = 1`},
	"a child and a changed id":             {`INSERT INTO remark VALUES (1, 3, 1)`, `UPDATE post SET id = 200 WHERE pk = 1`},
	"two children":                         {`INSERT INTO remark VALUES (1, 2, 1)`, `INSERT INTO remark VALUES (1, 3, 2)`},
	"a delete and a link":                  {`DELETE FROM author WHERE pk = 3`, `UPDATE post SET author = 3 WHERE pk = 1`},
	"two hops and an insert":               {renameLand, insertPost},
	"two hops and a re-pointed middle":     {renameLand, `UPDATE author SET land = 1 WHERE pk = 2`},
	"two re-pointed keys":                  {`UPDATE author SET land = 1 WHERE pk = 3`, `UPDATE post SET author = 3 WHERE pk = 2`},
	"5 and 5.00":                           {`UPDATE band SET name = 'cinq'`, `INSERT INTO post VALUES (9, 109, 2, 'New', 5)`},
	"many shared locks":                    {renameAuthor, `INSERT INTO post SELECT n, n, n - 999, 'Bulk' FROM generate_series(1000, 1150) n`},
	"many exclusive locks":                 {`INSERT INTO author SELECT n, 1, 'Bulk' FROM generate_series(9, 160) n`, `INSERT INTO post VALUES (9, 109, 99, 'New')`},
	"a truncation":                         {`TRUNCATE author`, insertPost},
	"a truncated partition":                {`TRUNCATE remark_1`, `UPDATE post SET id = 200 WHERE pk = 2`},
	"a write to a partition":               {renameAuthor, `INSERT INTO remark_2 VALUES (2, 1, 2)`},
	"a move between partitions":            {renameAuthor, `UPDATE remark SET year = 2, author = 1`},
}

// A database has projections installed, and no server.
type database struct {
	*pgxpool.Pool
	url string
}

func newPress(t *testing.T, more ...string) database {
	t.Helper()
	url := pgtest.Copy(t, []string{pressTables, pressRows}, more...)
	db := database{pgtest.Open(t, url), url}
	gw.Capture(t, db.Pool, gw.Project(t, projectItem))
	return db
}

func (db database) exec(t *testing.T, sql string) {
	t.Helper()
	if _, err := db.Exec(t.Context(), sql); err != nil {
		t.Fatalf("%v in %s", err, sql)
	}
}

// staleRows returns the rows in which tv_item and v_item differ.
func (db database) staleRows(t *testing.T) (rows string) {
	t.Helper()
	if err := db.QueryRow(t.Context(), differing("v_item", "tv_item")).Scan(&rows); err != nil {
		t.Fatal(err)
	}
	return rows
}

// disable replaces one of the installed functions with one that does nothing.
func (db database) disable(t *testing.T, function string) {
	t.Helper()
	db.exec(t, fmt.Sprintf(`DO $$ BEGIN
		EXECUTE format('CREATE OR REPLACE FUNCTION %[1]s(%%s) RETURNS void LANGUAGE plpgsql AS ''BEGIN END''', pg_get_function_arguments('%[1]s'::regproc));
	END $$`, "fraiseql_capture."+function))
}

// A session is a connection on which a statement can be left waiting for a lock.
type session struct {
	t       *testing.T
	db      database
	conn    *pgx.Conn
	running chan error // has the result of a statement that was left waiting
	err     error      // the first error of the transaction
}

func (db database) session(t *testing.T) *session {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), db.url)
	if err != nil {
		t.Fatal(err)
	}
	s := &session{t: t, db: db, conn: conn}
	t.Cleanup(func() {
		s.wait() // which returns, since the test's context has been canceled
		_ = conn.Close(context.Background())
	})
	return s
}

// begin starts a transaction and takes its snapshot.
func (s *session) begin(level string) *session {
	s.err = nil
	s.run("BEGIN ISOLATION LEVEL " + level + "; SELECT")
	return s
}

// run returns when a statement has ended or is waiting for another session, and reports whether it is waiting.
func (s *session) run(sql string) (waits bool) {
	s.wait()
	if s.err != nil {
		return false
	}
	pid, result := s.conn.PgConn().PID(), make(chan error, 1)
	go func() {
		_, err := s.conn.Exec(s.t.Context(), sql)
		result <- err
	}()
	for !waits {
		select {
		case s.err = <-result:
			return false
		case <-time.After(3 * time.Millisecond):
		}
		if err := s.db.QueryRow(s.t.Context(), `SELECT pg_blocking_pids($1) <> '{}'`, pid).Scan(&waits); err != nil {
			s.t.Fatal(err)
		}
	}
	s.running = result
	return true
}

func (s *session) wait() {
	if s.running != nil {
		s.err, s.running = <-s.running, nil
	}
}

// commit ends the transaction, and returns its first error.
func (s *session) commit() error {
	s.wait()
	_, err := s.conn.Exec(s.t.Context(), "COMMIT")
	return errors.Join(s.err, err)
}

func sqlState(err error) string {
	var pgErr *pgconn.PgError
	if errors.As(err, &pgErr) {
		return pgErr.Code
	}
	return ""
}

// race runs two writes in transactions that have both taken their snapshots. The first commits before the second does, and
// unless they overlap, before the second writes. It returns the error of each.
func race(sessions [2]*session, levels, writes [2]string, overlap bool) (errs [2]error) {
	first, second := sessions[0].begin(levels[0]), sessions[1].begin(levels[1])
	first.run(writes[0])
	if overlap {
		second.run(writes[1])
	}
	errs[0] = first.commit()
	if !overlap {
		second.run(writes[1])
	}
	errs[1] = second.commit()
	return errs
}

func TestTwoWritersLeaveNoStaleRowInEitherOrderAtAnyLevel(t *testing.T) {
	t.Parallel()
	for _, firstLevel := range isolationLevels {
		t.Run(firstLevel, func(t *testing.T) {
			t.Parallel()
			db := newPress(t)
			sessions := [2]*session{db.session(t), db.session(t)}
			check := func(name string, levels, writes [2]string, overlap bool) {
				db.exec(t, pressRows)
				errs := race(sessions, levels, writes, overlap)
				where := fmt.Sprintf("%s: %q at %q, overlapping: %t", name, writes, levels, overlap)
				for i, err := range errs {
					if err != nil && (levels[i] == readCommitted || sqlState(err) != pgerrcode.SerializationFailure) {
						t.Errorf("%s: %v", where, err)
					}
				}
				if errs[0] != nil && errs[1] != nil {
					t.Errorf("%s: both failed: %v", where, errs)
				}
				if rows := db.staleRows(t); rows != "" {
					t.Errorf("%s:\n%.1000s", where, rows)
				}
			}
			for name, pair := range races {
				for _, writes := range [][2]string{pair, {pair[1], pair[0]}} {
					for _, secondLevel := range isolationLevels {
						check(name, [2]string{firstLevel, secondLevel}, writes, true)
						if secondLevel != readCommitted {
							check(name, [2]string{firstLevel, secondLevel}, writes, false)
						}
					}
				}
			}
		})
	}
}

func TestARenameMissesAnInsertWithoutTheLocks(t *testing.T) {
	t.Parallel()
	for function, level := range map[string]string{"lock_values": readCommitted, "record_write": repeatableRead} {
		db := newPress(t)
		db.disable(t, function)
		errs := race([2]*session{db.session(t), db.session(t)}, [2]string{level, level}, [2]string{renameAuthor, insertPost}, true)
		if err := errors.Join(errs[:]...); err != nil {
			t.Fatal(err)
		}
		gw.Contains(t, db.staleRows(t), "only in the table", "Ann")
	}
}

// The renaming transaction does not see that the author has moved, and so does not lock that author's posts. PostgreSQL lets it
// commit, since the move can be ordered after it, and does not watch the third writer.
func TestASerializableWriterWithAnOldSnapshotDoesNotMissAWriterAtAnotherLevel(t *testing.T) {
	t.Parallel()
	db := newPress(t)
	renames, moves, inserts := db.session(t), db.session(t), db.session(t)
	for _, level := range []string{readCommitted, repeatableRead} {
		for _, commitsFirst := range []bool{true, false} {
			db.exec(t, pressRows)
			renames.begin(serializable)
			moves.begin(serializable).run(`UPDATE author SET land = 1 WHERE pk = 3`)
			errs := []error{moves.commit()}
			renames.run(renameLand)
			waits := inserts.begin(level).run(`INSERT INTO post VALUES (9, 109, 3, 'New')`)
			if commitsFirst && !waits {
				errs = append(errs, inserts.commit(), renames.commit())
			} else {
				errs = append(errs, renames.commit(), inserts.commit())
			}
			for _, err := range errs {
				if err != nil && sqlState(err) != pgerrcode.SerializationFailure {
					t.Error(err)
				}
			}
			if rows := db.staleRows(t); rows != "" {
				t.Errorf("at %s, committing first: %t\n%s", level, commitsFirst, rows)
			}
		}
	}
}

func TestAStatementOfTwentyThousandValuesTakesFewLocks(t *testing.T) {
	t.Parallel()
	db := newPress(t)
	s := db.session(t).begin(readCommitted)
	s.run(`INSERT INTO author SELECT n, n, 'Bulk' FROM generate_series(10, 20009) n`)
	s.run(`INSERT INTO remark SELECT n, n, 1 FROM generate_series(10, 20009) n`)
	s.run(`DO $$ BEGIN FOR n IN 10 .. 400 LOOP INSERT INTO post VALUES (n, n + 1000, n, 'Loop'); END LOOP; END $$`)
	var locks int
	if err := db.QueryRow(t.Context(), `SELECT count(*) FROM pg_locks WHERE pid = $1`, s.conn.PgConn().PID()).Scan(&locks); err != nil {
		t.Fatal(err)
	}
	if err := s.commit(); err != nil || locks > 250 {
		t.Errorf("%d locks: %v", locks, err)
	}
	if rows := db.staleRows(t); rows != "" {
		t.Errorf("%.1000s", rows)
	}
}

// manyAuthors gives each of the lands 100 to 115 one author, whose key is a thousand times the land's and who has 150 posts and
// 150 remarks. Rows of different authors are far enough apart to be on different pages, by which SERIALIZABLE tracks reads.
const manyAuthors = `
INSERT INTO land SELECT n, 'Land' FROM generate_series(100, 115) n;
INSERT INTO author SELECT n * 1000, n, 'Author' FROM generate_series(100, 115) n;
INSERT INTO post SELECT n * 1000 + i, n * 1000 + i, n * 1000, 'Post' FROM generate_series(100, 115) n, generate_series(1, 150) i ORDER BY 1;
INSERT INTO remark SELECT pk, author, 1 FROM post WHERE pk > 1000;
`

func TestSixteenWritersOfUnrelatedRowsDoNotWait(t *testing.T) {
	t.Parallel()
	db := newPress(t, manyAuthors)
	var sessions []*session
	for range 16 {
		sessions = append(sessions, db.session(t).begin(readCommitted))
	}
	for _, write := range []string{
		`UPDATE post SET title = 'Edited' WHERE pk = @001`,
		`INSERT INTO post VALUES (@900, @900, @000, 'New')`,
		`INSERT INTO remark VALUES (@900, @000, 2)`,
		`UPDATE author SET name = 'Renamed' WHERE pk = @000`,
		`UPDATE land SET name = 'Renamed' WHERE pk = @`,
		`UPDATE post SET title = 'All' WHERE author = @000`,
		`DELETE FROM post WHERE pk = @002`,
	} {
		for i, s := range sessions {
			if s.run(strings.ReplaceAll(write, "@", fmt.Sprint(100+i))) {
				t.Fatalf("writer %d waits in %s", i, write)
			}
		}
	}
	for _, s := range sessions {
		if err := s.commit(); err != nil {
			t.Error(err)
		}
	}
	if rows := db.staleRows(t); rows != "" {
		t.Errorf("%.1000s", rows)
	}
}

func TestTwoWritersThatLinkToOneRowDoNotWait(t *testing.T) {
	t.Parallel()
	db := newPress(t)
	a, b := db.session(t).begin(readCommitted), db.session(t).begin(readCommitted)
	waits := a.run(insertPost) || b.run(`INSERT INTO post VALUES (10, 110, 1, 'New')`) ||
		a.run(`INSERT INTO remark VALUES (9, 1, 1)`) || b.run(`INSERT INTO remark VALUES (10, 1, 1)`) ||
		a.run(`UPDATE post SET author = 1 WHERE pk = 2`) || b.run(`INSERT INTO post VALUES (11, 111, 1, 'New')`)
	if waits {
		t.Fatal("one waits for the other")
	}
	if err := errors.Join(a.commit(), b.commit()); err != nil {
		t.Error(err)
	}
	if rows := db.staleRows(t); rows != "" {
		t.Error(rows)
	}
}

func TestALoneWriterSucceedsAtEachLevel(t *testing.T) {
	t.Parallel()
	db := newPress(t)
	s, other := db.session(t), db.session(t)
	for _, level := range isolationLevels {
		db.exec(t, pressRows)
		s.begin(level)
		other.begin(readCommitted).run(renameLand + "; ROLLBACK")
		other.wait()
		s.run(`SAVEPOINT s; DELETE FROM post; ROLLBACK TO s; ` + renameAuthor + `; SET CONSTRAINTS ALL IMMEDIATE; ` + insertPost)
		if err := s.commit(); err != nil {
			t.Errorf("%s: %v", level, err)
		}
		if rows := db.staleRows(t); rows != "" {
			t.Errorf("%s: %s", level, rows)
		}
	}
}

func TestSerializableWritersOfUnrelatedRowsMostlySucceed(t *testing.T) {
	t.Parallel()
	db := newPress(t, manyAuthors)
	var sessions []*session
	for i := range 16 {
		s := db.session(t).begin(serializable)
		s.run(fmt.Sprintf(`SET LOCAL enable_seqscan = off; UPDATE post SET title = 'Edited' WHERE pk = %d075`, 100+i))
		sessions = append(sessions, s)
	}
	var failures []error
	for _, s := range sessions {
		if err := s.commit(); err != nil {
			failures = append(failures, err)
		}
	}
	if len(failures) > 4 {
		t.Errorf("%d of 16 failed: %v", len(failures), failures[0])
	}
	if rows := db.staleRows(t); rows != "" {
		t.Error(rows)
	}
}

func TestTheLockThatTheHintAdvisesLetsAStricterWriterSucceed(t *testing.T) {
	t.Parallel()
	db := newPress(t)
	strict, other := db.session(t), db.session(t)
	for _, level := range []string{repeatableRead, serializable} {
		db.exec(t, pressRows)
		errs := race([2]*session{other, strict}, [2]string{readCommitted, level}, [2]string{insertPost, renameAuthor}, false)
		var failure *pgconn.PgError
		if !errors.As(errs[1], &failure) || !strings.Contains(failure.Hint, "LOCK TABLE") {
			t.Fatalf("%s: no hint in %v", level, errs[1])
		}
		_, lock, _ := strings.Cut(strings.TrimSuffix(failure.Hint, "."), "start it with ")

		for name, writes := range races {
			db.exec(t, pressRows)
			strict.err = nil
			strict.run("BEGIN ISOLATION LEVEL " + level + "; " + lock + "; SET LOCAL lock_timeout = '100ms'; SELECT")
			other.begin(readCommitted).run(writes[1])
			strict.run(writes[0])
			if err := errors.Join(strict.commit(), other.commit()); err != nil {
				t.Errorf("%s at %s: %v", name, level, err)
			}
			if rows := db.staleRows(t); rows != "" {
				t.Errorf("%s at %s: %.1000s", name, level, rows)
			}
		}
	}
}

func TestTheGatewayRetriesAMutationThatDeadlocksInUpkeep(t *testing.T) {
	t.Parallel()
	g := gw.NewFrom(t, []string{pressTables, pressRows}, projectItem+`
[mutations.renameBoth]
sql_source = "fn_rename_both"
returns = "Item"
`, `CREATE SEQUENCE attempts;
		CREATE FUNCTION fn_rename_both() RETURNS mutation_response LANGUAGE plpgsql SET deadlock_timeout = '10ms' AS $$
		DECLARE
		  response mutation_response;
		BEGIN
		  PERFORM nextval('attempts');
		  UPDATE author SET name = 'Ada' WHERE pk = 1;
		  WHILE currval('attempts') = 1 AND NOT EXISTS (SELECT FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY (pg_blocking_pids(pid))) LOOP
		    PERFORM pg_sleep(0.005);
		  END LOOP;
		  UPDATE author SET name = 'Bo' WHERE pk = 2;
		  response.status := 'success';
		  response.entity := '{"id": 101}';
		  RETURN response;
		END $$`)
	db := database{g.Pool, g.Pool.Config().ConnString()}
	s := db.session(t).begin(readCommitted)
	s.run(`SET LOCAL deadlock_timeout = '1min'; INSERT INTO post VALUES (10, 110, 2, 'New')`)
	committed := make(chan error, 1)
	go func() {
		_, err := s.conn.Exec(t.Context(), `DO $$ BEGIN
			WHILE NOT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND objsubid = 1 AND pid <> pg_backend_pid()
			  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())) LOOP PERFORM pg_sleep(0.005); END LOOP;
			END $$; UPDATE post SET author = 1 WHERE pk = 10; COMMIT`)
		committed <- err
	}()
	gw.Lacks(t, g.Do(t, `mutation { renameBoth { __typename } }`), "rror")
	if err := <-committed; err != nil {
		t.Error(err)
	}
	g.ExpectValue(t, `SELECT last_value FROM attempts`, "2")
	g.ExpectValue(t, `SELECT author FROM tv_item WHERE id = 110`, "Ada")
	expectEqual(t, g, "the retry")
}
