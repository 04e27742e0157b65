package upgrade_test

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// A deployment is the servers that are running, and what their clients have kept since the first step.
type deployment struct {
	*project
	servers  []*server
	grpc     grpcSchema
	answered []keyedRequest
	refusal  string // what an old server says to a repeat that a new one has answered
	trickle  *trickle
}

// The release advises a new key, with which the request would take effect twice. The current SQL makes it fail instead, after which
// clients send the same key again.
const (
	refusalWithOldSQL = "send a new one"
	refusalWithNewSQL = "internal error"
)

func (d *deployment) add(s *server) {
	d.servers = append(d.servers, s)
	d.trickle.add(s)
}

// check tries every feature on every server, and across every pair of them.
func (d *deployment) check(t *testing.T, step string) {
	t.Helper()
	t.Run(step, func(t *testing.T) {
		d.checkWrites(t)
		d.checkKeys(t)
		d.checkCursors(t)
	})
}

// checkSettled is like check, but also requires what servers may do without while triggers are being installed.
func (d *deployment) checkSettled(t *testing.T, step string) {
	t.Helper()
	t.Run(step+": features are on", func(t *testing.T) {
		for _, s := range d.servers {
			s.checkCacheIsUsed(t)
			s.checkCascade(t)
		}
	})
	d.check(t, step)
}

func TestARollingUpgradeAndItsRollbackLoseNothing(t *testing.T) {
	if *release == "" {
		t.Skip("pass -release to build the previous release from git history")
	}
	p := newProject(t)
	old, current := version{p, buildRelease(t), true}, version{p, gw.BuildCommand(t), false}

	old.run(t, "migrate", "up")
	old.run(t, "compile", "--output", "old.json")
	d := &deployment{project: p, grpc: compileProto(t, old.run(t, "schema", "old.json", "--format", "proto")), trickle: &trickle{}}
	d.add(old.serve(t, "the old server", "old.json"))
	stop := d.trickle.start(t)
	defer stop()
	d.checkSettled(t, "the release alone")

	current.run(t, "validate", "old.json")
	d.add(current.serve(t, "the new server with the old artifact", "old.json"))
	d.refusal = refusalWithOldSQL
	d.checkSettled(t, "before migrate up")

	// An open transaction that has written a table stops the installation between its steps.
	writer, err := p.db.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Rollback(t.Context()) //nolint:errcheck // it has committed, unless the test has failed
	if _, err := writer.Exec(t.Context(), "INSERT INTO tb_project VALUES (3, 3, 'West')"); err != nil {
		t.Fatal(err)
	}
	migration := current.command("owner", "migrate", "up", "old.json")
	printed := start(t, migration)
	gw.Eventually(t, func() bool { return strings.Contains(printed(), "waiting") }, true)
	d.refusal = refusalWithNewSQL
	d.check(t, "during migrate up")
	if err := errors.Join(writer.Commit(t.Context()), migration.Wait()); err != nil {
		t.Fatal(err)
	}
	d.checkSettled(t, "after migrate up")
	p.db.ExpectValue(t, "fraiseql_capture.manifest()::jsonb ? 'ties'", "true")

	current.run(t, "compile", "--output", "new.json")
	current.run(t, "diff", "old.json", "new.json")
	current.run(t, "migrate", "status", "--check")
	d.add(current.serve(t, "the new server", "new.json"))
	d.add(old.serve(t, "the restarted old server", "old.json"))
	d.checkSettled(t, "with the new artifact, and an old server that has restarted")

	const rewriteView = `CREATE INDEX ON tb_task (title); ALTER TABLE tb_task ALTER title TYPE varchar(200);`
	if err := os.WriteFile(filepath.Join(p.dir, "migrations", "0002_limit_titles.sql"), []byte(rewriteView), 0o600); err != nil {
		t.Fatal(err)
	}
	current.run(t, "migrate", "up")
	d.checkSettled(t, "after a migration of the project")

	old.run(t, "migrate", "up")
	old.run(t, "validate")
	d.refusal = refusalWithOldSQL
	d.checkSettled(t, "after the release's migrate up")

	current.run(t, "migrate", "up")
	current.run(t, "validate")
	d.refusal = refusalWithNewSQL
	d.checkSettled(t, "after upgrading again")

	stop()
	t.Logf("%d writes of the trickle were acknowledged", d.trickle.written)
	p.db.ExpectValue(t, "SELECT count(*) FROM tb_note", strconv.Itoa(d.trickle.written))
}
