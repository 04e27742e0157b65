package main

import (
	"context"
	_ "embed"
	"fmt"
	"net/url"

	"github.com/jackc/pgx/v5"
)

//go:embed blog.sql
var blogSQL string

type database struct {
	conn         *pgx.Conn
	url, version string
	users, posts []string // ids
	content      string   // the content of a typical post
	upkeep       upkeep
	recording    *recording // what goes with each new post, if anything does
}

// loadDatabase fills the empty database at url.
func loadDatabase(ctx context.Context, url string, users int) (*database, error) {
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return nil, err
	}
	db := &database{conn: conn, url: url}
	err = db.exec(ctx, fmt.Sprint("SET bench.users = ", users), blogSQL, "VACUUM (FREEZE, ANALYZE)")
	if err == nil {
		err = conn.QueryRow(ctx, `SELECT split_part(current_setting('server_version'), ' ', 1),
			ARRAY(SELECT id::text FROM tb_user ORDER BY pk_user), ARRAY(SELECT id::text FROM tb_post ORDER BY pk_post),
			content FROM tb_post WHERE pk_post = 1`).Scan(&db.version, &db.users, &db.posts, &db.content)
	}
	if err != nil {
		db.close()
		return nil, fmt.Errorf("loading blog.sql: %w", err)
	}
	return db, nil
}

// clone copies the database within its server. No other session may be connected to the database.
func (db *database) clone(ctx context.Context, suffix string) (*database, error) {
	other, err := url.Parse(db.url)
	if err != nil {
		return nil, err
	}
	name := other.Path[1:]
	other.Path += "_" + suffix
	if err := db.exec(ctx, "CREATE DATABASE "+other.Path[1:]+" TEMPLATE "+name, "CHECKPOINT"); err != nil {
		return nil, err
	}
	clone := *db
	clone.url = other.String()
	clone.conn, err = pgx.Connect(ctx, clone.url)
	return &clone, err
}

func (db *database) close() { _ = db.conn.Close(context.Background()) }

// env returns the environment that connects a server to the database with a pool of the given size.
func (db *database) env(pool int) []string {
	return []string{fmt.Sprintf("DATABASE_URL=%s&pool_max_conns=%d", db.url, pool)}
}

// exec runs each script separately, because VACUUM cannot run inside a transaction.
func (db *database) exec(ctx context.Context, scripts ...string) error {
	for _, script := range scripts {
		if _, err := db.conn.Exec(ctx, script); err != nil {
			return err
		}
	}
	return nil
}

// undoWrites deletes the posts that a run created, and returns their number. It also reclaims their space, so that
// every run starts with tables and indexes of the same size.
func (db *database) undoWrites(ctx context.Context) (created int, err error) {
	if db.upkeep != "" {
		return db.deleteNewPosts(ctx)
	}
	err = pgx.BeginFunc(ctx, db.conn, func(tx pgx.Tx) error {
		// The lock waits for the writes that were in flight when the load stopped.
		if _, err := tx.Exec(ctx, "LOCK tb_user"); err != nil {
			return err
		}
		if db.recording != nil {
			if err := db.recording.checkAndClear(ctx, tx, len(db.posts)); err != nil {
				return err
			}
		}
		return tx.QueryRow(ctx, `WITH
			posts AS (DELETE FROM tb_post WHERE pk_post > $1 RETURNING id, fk_author),
			projections AS (DELETE FROM tv_post WHERE id IN (SELECT id FROM posts)),
			authors AS (UPDATE tb_user SET post_count = post_count - n
				FROM (SELECT fk_author, count(*) n FROM posts GROUP BY 1) p WHERE pk_user = fk_author)
			SELECT count(*) FROM posts`, len(db.posts)).Scan(&created)
	})
	if err != nil {
		return 0, err
	}
	return created, db.exec(ctx, "VACUUM (FULL) tb_user", "VACUUM (FREEZE) tb_user, tb_post, tv_post",
		"REINDEX TABLE tb_post", "REINDEX TABLE tv_post", "CHECKPOINT")
}
