package main

import (
	"context"
	_ "embed"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

var (
	//go:embed projections/common.sql
	commonSQL string
	//go:embed projections/plain.sql
	plainSQL string
	//go:embed projections/hand.sql
	handSQL string
)

// An upkeep says how a database of -projections keeps tv_post. It is empty in the other benchmarks.
type upkeep string

const (
	byProjection upkeep = "projection"
	byHand       upkeep = "hand-written upkeep"
	noUpkeep     upkeep = "no upkeep" // there is no tv_post
)

// These replace the source of the type Post in fraiseql.toml.
const (
	viewSource      = `sql_source = "v_post_full"`
	projectedSource = viewSource + `
projection = "tv_post"
projection_indexes = ["created_at DESC, id"]`
)

// variants holds a database and a server for each kind of upkeep.
type variants struct {
	projected, hand, plain *server
	stop                   func()
}

// all returns the servers in the order in which their results are reported.
func (v variants) all() []*server { return []*server{v.projected, v.hand, v.plain} }

// startVariants gives db the hand-written upkeep, and makes a copy of it for each of the other variants.
func startVariants(ctx context.Context, dir string, db *database, pool int) (v variants, err error) {
	if err := db.exec(ctx, commonSQL, handSQL); err != nil {
		return v, err
	}
	plain, err := db.clone(ctx, "plain")
	if err != nil {
		return v, err
	}
	var projected *database
	err = plain.exec(ctx, plainSQL)
	if err == nil {
		projected, err = plain.clone(ctx, "projected")
	}
	if err != nil {
		plain.close()
		return v, err
	}
	projected.upkeep, db.upkeep, plain.upkeep = byProjection, byHand, noUpkeep

	servers, err := startServers(ctx, dir, pool,
		serverSpec{string(byProjection), projected, prepareVariant, graphQLRequest},
		serverSpec{string(byHand), db, prepareFraiseQL, graphQLRequest},
		serverSpec{string(noUpkeep), plain, prepareVariant, graphQLRequest})
	stop := func() { stopServers(servers); projected.close(); plain.close() }
	if err != nil {
		stop()
		return v, err
	}
	return variants{servers[0], servers[1], servers[2], stop}, nil
}

// prepareVariant declares Post on its view. For the projection, it adds the declaration and applies the script of
// `fraiseql sql`, which makes and fills the table.
func prepareVariant(ctx context.Context, dir string, db *database) ([]string, error) {
	source := viewSource
	if db.upkeep == byProjection {
		source = projectedSource
	}
	project, err := writeProject(dir, string(db.upkeep), func(toml string) string {
		return strings.Replace(toml, `sql_source = "tv_post"`, source, 1)
	})
	if err != nil {
		return nil, err
	}
	if db.upkeep == byProjection {
		if err := installCapture(ctx, dir, db, project); err != nil {
			return nil, err
		}
		// loadDatabase has done the same to the hand-kept table.
		if err := db.exec(ctx, "VACUUM (FREEZE, ANALYZE) tv_post"); err != nil {
			return nil, err
		}
	}
	return prepareProject(ctx, dir, db, project)
}

// checkUpkeep returns an error if tv_post differs from its view, or if servers would read the view in its place.
func (db *database) checkUpkeep(ctx context.Context) error {
	if db.upkeep == noUpkeep {
		return nil
	}
	if db.upkeep == byProjection {
		var problem string
		err := db.conn.QueryRow(ctx, `SELECT coalesce(fault, CASE WHEN filled THEN '' ELSE 'it is not filled' END)
			FROM fraiseql_capture.projection_status()`).Scan(&problem)
		if err != nil {
			return err
		}
		if problem != "" {
			return fmt.Errorf("the projection is out of use: %s", problem)
		}
	}
	// The view is the slow side, so it is computed once and never stored. Rows that it lacks show in the counts.
	var stale int
	err := db.conn.QueryRow(ctx, `SELECT count(*) FILTER (WHERE (t.created_at, t.data) IS DISTINCT FROM (v.created_at, v.data))
			+ (SELECT count(*) FROM tv_post) - count(t.id)
		FROM v_post_full v LEFT JOIN LATERAL (SELECT * FROM tv_post WHERE id = v.id OFFSET 0) t ON true`).Scan(&stale)
	if err == nil && stale > 0 {
		err = fmt.Errorf("with %s, tv_post differs from its view in %d rows", db.upkeep, stale)
	}
	return err
}

// finishRun checks the upkeep, and reclaims the space of the rows that a run has replaced.
func (db *database) finishRun(ctx context.Context) error {
	if err := db.checkUpkeep(ctx); err != nil {
		return err
	}
	return db.exec(ctx, "VACUUM", "CHECKPOINT")
}

// deleteNewPosts is undoWrites for a variant. It checks the upkeep first. Where there is upkeep it leaves post_count
// raised, because lowering it would take as long as the run did, and a higher count adds no work to a later run.
func (db *database) deleteNewPosts(ctx context.Context) (created int, err error) {
	// The lock waits for the writes that were in flight when the load stopped.
	const wait = "LOCK tb_user"
	if err := db.exec(ctx, "BEGIN; "+wait+"; COMMIT"); err != nil {
		return 0, err
	}
	if err := db.checkUpkeep(ctx); err != nil {
		return 0, err
	}
	err = pgx.BeginFunc(ctx, db.conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, wait); err != nil {
			return err
		}
		var err error
		switch db.upkeep {
		case byHand:
			_, err = tx.Exec(ctx, "DELETE FROM tv_post WHERE id IN (SELECT id FROM tb_post WHERE pk_post > $1)", len(db.posts))
		case noUpkeep:
			_, err = tx.Exec(ctx, `UPDATE tb_user SET post_count = post_count - n
				FROM (SELECT fk_author, count(*) n FROM tb_post WHERE pk_post > $1 GROUP BY 1) p WHERE pk_user = fk_author`, len(db.posts))
		case byProjection: // its triggers delete the stored rows
		}
		if err != nil {
			return err
		}
		deleted, err := tx.Exec(ctx, "DELETE FROM tb_post WHERE pk_post > $1", len(db.posts))
		created = int(deleted.RowsAffected())
		return err
	})
	if err != nil {
		return 0, err
	}
	return created, db.exec(ctx, "VACUUM", "CHECKPOINT")
}
