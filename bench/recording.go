package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"
)

// recordingTarget is how much longer W4 may take with an event, or with the audit log, than with the same insert in its function.
const recordingTarget = 0.20

// A recording is a row that goes with each new post. fraiseql inserts it in one database, and fn_create_post does in another.
type recording struct {
	name, settings string
	insert         string // the statement for fn_create_post
	// rows selects the rows, as the id of the post and what the row says about it. want is what it should say about the post p,
	// whose author is u. Both databases pass this check, so they do the same work.
	table, rows, want string
}

var eventRecording = &recording{
	name: "an event",
	settings: `[events.postCreated]
mutations = ["createPost"]
select = "{ id title author { id name } }"
webhook = "${BENCH_HOOK_URL}"
secret = "${BENCH_HOOK_SECRET}"`,
	insert: `INSERT INTO fraiseql_events.river_job (kind, queue, args) VALUES ('fraiseql_event', 'webhook_0000000000000000', jsonb_build_object(
		'version', 1, 'id', gen_random_uuid(), 'type', 'postCreated', 'key', 'Post:' || new_id, 'operation', NULL,
		'shape', '{"type":"Post","fields":[{"name":"id","type":"ID"},{"name":"title","type":"String"},'
			'{"name":"author","type":"User","fields":[{"name":"id","type":"ID"},{"name":"name","type":"String"}]}]}',
		'data', jsonb_build_object('id', new_id, 'title', p_title, 'author', post -> 'author')::text));`,
	table: "fraiseql_events.river_job",
	rows:  `SELECT substr(args ->> 'key', length('Post:') + 1), (args ->> 'data')::jsonb FROM fraiseql_events.river_job`,
	want:  `jsonb_build_object('id', p.id, 'title', p.title, 'author', (SELECT data -> 'author' FROM tv_post WHERE id = p.id))`,
}

var auditRecording = &recording{
	name:     "the audit log",
	settings: "[audit]\nenabled = true",
	// A function cannot know the request's id or address, so it has values of the same size in their place.
	insert: `INSERT INTO fraiseql_audit.log (id, at, request_id, transport, address, mutation, arguments, truncated, outcome, status, entity_type, entity_id, attempts)
		VALUES (gen_random_uuid(), clock_timestamp(), new_id, 'graphql', '127.0.0.1', 'createPost',
			jsonb_build_object('input', jsonb_build_object('title', p_title, 'content', p_content, 'authorId', p_author_id)),
			false, 'success', 'success', 'Post', new_id, 1);`,
	table: "fraiseql_audit.log",
	// The requests that wrk abandons are recorded as failures.
	rows: `SELECT entity_id, arguments FROM fraiseql_audit.log WHERE outcome = 'success'`,
	want: `jsonb_build_object('input', jsonb_build_object('title', p.title, 'content', p.content, 'authorId', u.id))`,
}

// run times W4 with the row inserted by hand, and with it declared.
func (r *recording) run(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("copying the database, and starting the servers")
	servers, stop, err := r.start(ctx, dir, db, opts.pool)
	if err != nil {
		return "", err
	}
	defer stop()
	return measureOverhead(ctx, dir, opts, workloads[len(workloads)-1], recordingTarget, servers)
}

// start starts a server for each way to insert the row, on copies of db. Neither delivers events.
func (r *recording) start(ctx context.Context, dir string, db *database, pool int) (servers []*server, stop func(), err error) {
	byHand, err := db.clone(ctx, "by_hand")
	if err != nil {
		return nil, nil, err
	}
	declared, err := db.clone(ctx, "declared")
	if err != nil {
		byHand.close()
		return nil, nil, err
	}
	byHand.recording, declared.recording = r, r
	settings := filepath.Join(dir, "fraiseql.toml") // an artifact takes its settings from the file beside it
	defer os.Remove(settings)

	stop = func() { stopServers(servers); byHand.close(); declared.close() }
	err = os.WriteFile(settings, []byte("delivery.enabled = false"), 0o600)
	if err == nil {
		servers, err = startServers(ctx, dir, pool, serverSpec{"the same insert by hand", byHand, r.prepareByHand, graphQLRequest},
			serverSpec{r.name, declared, prepareLive("declared", r.settings), graphQLRequest})
	}
	if err != nil {
		stop()
	}
	return servers, stop, err
}

// prepareByHand installs the same table, adds the insert to fn_create_post, and compiles a project that declares nothing of it.
func (r *recording) prepareByHand(ctx context.Context, dir string, db *database) ([]string, error) {
	argv, err := prepareFraiseQL(ctx, dir, db)
	if err != nil {
		return nil, err
	}
	if _, err := prepareLive("declared", r.settings)(ctx, dir, db); err != nil {
		return nil, err
	}
	var function string
	if err := db.conn.QueryRow(ctx, "SELECT pg_get_functiondef('fn_create_post'::regproc)").Scan(&function); err != nil {
		return nil, err
	}
	const success = "res.status := 'success';"
	return argv, db.exec(ctx, strings.Replace(function, success, r.insert+success, 1))
}

// checkAndClear checks that there is one right row for each post after the first few, and no other. It then empties the table.
func (r *recording) checkAndClear(ctx context.Context, tx pgx.Tx, first int) error {
	var wrong int
	err := tx.QueryRow(ctx, `WITH
		got AS (`+r.rows+`),
		want AS (SELECT p.id::text, `+r.want+` FROM tb_post p JOIN tb_user u ON pk_user = fk_author WHERE pk_post > $1)
		SELECT count(*) FROM ((TABLE got EXCEPT ALL TABLE want) UNION ALL (TABLE want EXCEPT ALL TABLE got)) differences`, first).Scan(&wrong)
	if err != nil {
		return err
	}
	if wrong > 0 {
		return fmt.Errorf("%s differs from the new posts in %d rows", r.table, wrong)
	}
	_, err = tx.Exec(ctx, "TRUNCATE "+r.table)
	return err
}
