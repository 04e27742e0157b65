package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

// This file has the measurements of -projections that are made in SQL, with no server.

// measureStatements adds authors with each number of posts in reaches, and measures writes to them.
func (p *projectionReport) measureStatements(ctx context.Context, v variants, reaches []int, opts options) error {
	log.Print("adding the authors to rename")
	var authors [][]string // their ids, which are the same in every database
	for _, s := range v.all() {
		var err error
		authors, err = s.db.addAuthors(ctx, reaches)
		if err != nil {
			return fmt.Errorf("%s: adding authors: %w", s.name, err)
		}
	}
	if err := p.measureRenames(ctx, v, reaches, authors, opts); err != nil {
		return err
	}

	db, last := v.projected.db, len(reaches)-1
	waits, err := countLockWaits(ctx, db, authors[0])
	if err != nil {
		return err
	}
	p.addCount(fmt.Sprint(len(authors[0]), " writers of unrelated rows"), waits, "waited")

	// The first count shows that the second would notice a row that was computed.
	read, err := countRecomputed(ctx, db, "UPDATE tb_user SET name = name || '.' WHERE id = $1", authors[0][0])
	if err != nil {
		return err
	}
	if read < reaches[0] {
		return fmt.Errorf("a rename that reaches %d rows was counted as computing %d", reaches[0], read)
	}
	unread, err := countRecomputed(ctx, db, "UPDATE tb_user SET last_seen_at = now() WHERE id = ANY ($1)", db.users)
	if err != nil {
		return err
	}
	p.addCount("an update of a column that the view does not read", unread, "rows recomputed")

	return p.measureTenfold(ctx, db, authors[last][0], reaches[last], opts)
}

// addAuthors adds authors with each number of posts, and returns their ids. The first number gets an author for each
// connection, and the others get one.
func (db *database) addAuthors(ctx context.Context, reaches []int) ([][]string, error) {
	authors := make([][]string, len(reaches))
	for i, posts := range reaches {
		count := 1
		if i == 0 {
			count = connections
		}
		if err := db.conn.QueryRow(ctx, "SELECT add_authors($1, $2)::text[]", count, posts).Scan(&authors[i]); err != nil {
			return nil, err
		}
	}
	if db.upkeep == byHand {
		if err := db.exec(ctx, "INSERT INTO tv_post SELECT id, created_at, data FROM v_post_full WHERE id IN (SELECT id FROM tb_post WHERE pk_post < 0)"); err != nil {
			return nil, err
		}
	}
	return authors, db.exec(ctx, "VACUUM (FREEZE, ANALYZE)", "CHECKPOINT")
}

// measureRenames times the renames. A variant's run is a rename of each reach, repeated for a share of the duration.
func (p *projectionReport) measureRenames(ctx context.Context, v variants, reaches []int, authors [][]string, opts options) error {
	servers, share := v.all(), opts.duration/time.Duration(len(reaches))
	rates := make([][][]float64, len(reaches)) // by reach, variant and round
	for i := range rates {
		rates[i] = make([][]float64, len(servers))
	}
	for round := range opts.runs {
		for _, turn := range harness.Order(round, len(servers)) {
			s := servers[turn]
			// The VACUUM after the last run has invalidated the plans, so make them again before the clock starts.
			if _, err := repeat(share/2, func() error { return s.db.rename(ctx, authors[0][0]) }); err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
			for i, reach := range reaches {
				rate, err := repeat(share, func() error { return s.db.rename(ctx, authors[i][0]) })
				if err != nil {
					return fmt.Errorf("%s: %w", s.name, err)
				}
				log.Printf("a rename of %d rows, run %d: %s %.2f a second", reach, round+1, s.name, rate)
				rates[i][turn] = append(rates[i][turn], rate)
			}
			if err := s.db.finishRun(ctx); err != nil {
				return err
			}
		}
	}
	for i, reach := range reaches {
		p.addWrite("a rename that reaches "+harness.Thousands(float64(reach))+" rows", rates[i])
	}
	return nil
}

// rename gives a user a new name.
func (db *database) rename(ctx context.Context, user string) error {
	var status string
	err := db.conn.QueryRow(ctx, "SELECT status FROM fn_rename_user($1, $2)", user, rand.Text()).Scan(&status)
	if err == nil && status != "success" {
		err = fmt.Errorf("a rename returned %q", status)
	}
	return err
}

// repeat calls f at least once, and until the duration has passed. It returns the calls a second.
func repeat(duration time.Duration, f func() error) (rate float64, err error) {
	start := time.Now()
	for calls := 1; ; calls++ {
		if err := f(); err != nil {
			return 0, err
		}
		elapsed := time.Since(start)
		if elapsed >= duration {
			return float64(calls) / elapsed.Seconds(), nil
		}
	}
}

// ownWrites change only the rows of the author whose id is $1.
var ownWrites = []string{
	`SELECT fn_rename_user($1, 'Renamed')`,
	`SELECT fn_create_post('A new post', 'Its content', $1)`,
	`UPDATE tb_post SET title = title || '.' FROM tb_user u WHERE u.id = $1 AND fk_author = pk_user`,
	`DELETE FROM tb_comment USING tb_post p, tb_user u WHERE u.id = $1 AND p.fk_author = pk_user AND fk_post = pk_post AND pk_comment % 5 = 0`,
	`INSERT INTO tb_comment (fk_post, fk_author, content) SELECT min(pk_post), pk_user, 'A comment'
		FROM tb_user u JOIN tb_post ON fk_author = pk_user WHERE u.id = $1 GROUP BY pk_user`,
}

// countLockWaits has a transaction for each author make ownWrites, and returns how many had to wait for a lock. None
// commits until all have written, so every conflict between them ends in a lock timeout, however short it would be in use.
func countLockWaits(ctx context.Context, db *database, authors []string) (waits int, err error) {
	const lockNotAvailable = "55P03"
	var open []*pgx.Conn
	for _, author := range authors {
		conn, err := pgx.Connect(ctx, db.url)
		if err != nil {
			return 0, err
		}
		defer conn.Close(ctx)
		_, err = conn.Exec(ctx, "BEGIN; SET LOCAL lock_timeout = '100ms'")
		for i := 0; err == nil && i < len(ownWrites); i++ {
			_, err = conn.Exec(ctx, ownWrites[i], author)
		}
		if failure, ok := errors.AsType[*pgconn.PgError](err); ok && failure.Code == lockNotAvailable {
			waits++
			continue
		}
		if err != nil {
			return 0, err
		}
		open = append(open, conn)
	}
	for _, conn := range open {
		if _, err := conn.Exec(ctx, "COMMIT"); err != nil {
			return 0, err
		}
	}
	return waits, db.finishRun(ctx)
}

// countRecomputed returns an upper bound on the rows of the view that a statement computes. It counts scans of
// tb_comment, since each row takes one. Counting writes to tv_post would miss a row that was computed and found equal.
func countRecomputed(ctx context.Context, db *database, statement string, args ...any) (int, error) {
	const scans = "SELECT seq_scan + idx_scan FROM pg_stat_xact_user_tables WHERE relid = 'tb_comment'::regclass"
	var before, after int
	err := pgx.BeginFunc(ctx, db.conn, func(tx pgx.Tx) error {
		if err := tx.QueryRow(ctx, scans).Scan(&before); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, statement, args...); err != nil {
			return err
		}
		return tx.QueryRow(ctx, scans).Scan(&after)
	})
	return after - before, err
}

// measureTenfold times an update of all of an author's posts against one of a tenth of them.
func (p *projectionReport) measureTenfold(ctx context.Context, db *database, author string, posts int, opts options) error {
	const update = `UPDATE tb_post SET title = $1 WHERE pk_post = ANY (ARRAY(
		SELECT pk_post FROM tb_post JOIN tb_user u ON pk_user = fk_author WHERE u.id = $2 ORDER BY pk_post LIMIT $3))`
	sizes, rates := []int{posts, posts / 10}, make([][]float64, 2)
	for round := range opts.runs {
		for _, i := range harness.Order(round, len(sizes)) {
			rate, err := repeat(opts.duration/2, func() error {
				_, err := db.conn.Exec(ctx, update, rand.Text(), author, sizes[i])
				return err
			})
			if err != nil {
				return err
			}
			log.Printf("an update of %d rows, run %d: %.2f a second", sizes[i], round+1, rate)
			rates[i] = append(rates[i], rate)
		}
		if err := db.finishRun(ctx); err != nil {
			return err
		}
	}
	p.addTenfold(posts, rates[0], rates[1])
	return nil
}
