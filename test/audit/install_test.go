package audit_test

import (
	"context"
	"testing"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestNoCallerCanReadChangeOrForgeARecord(t *testing.T) {
	t.Parallel()
	// The default privileges give callers everything on this view.
	c := newClub(t, runtime.Options{}, "CREATE VIEW v_log AS SELECT * FROM fraiseql_audit.log")
	const columns = " (id, at, truncated, outcome, attempts) VALUES (gen_random_uuid(), now(), false, 'success', 1)"
	statements := []string{
		"SELECT FROM fraiseql_audit.log", "INSERT INTO fraiseql_audit.log" + columns, "DELETE FROM fraiseql_audit.log", "TRUNCATE fraiseql_audit.log",
		"INSERT INTO v_log" + columns, "UPDATE v_log SET caller = 'bob'", "DELETE FROM v_log",
		"SELECT fraiseql_audit.record('[]', false)", "SELECT fraiseql_audit.prune('0')", "SELECT fraiseql_audit.configure('1 second')",
		"CREATE TABLE fraiseql_audit.other ()",
	}
	for _, statement := range statements {
		gw.Error(t, c.do(t, `mutation { run(sql: "`+statement+`") }`), "FORBIDDEN", "")
	}
	gw.Data(t, c.do(t, `mutation { run(sql: "SELECT FROM v_log") }`), `{"run": true}`)
	for _, statement := range statements[:4] {
		_, err := c.Pool.Exec(t.Context(), statement)
		gw.Contains(t, err, "permission denied")
	}
}

func TestAServerNeverRunsUnaudited(t *testing.T) {
	t.Parallel()
	for cause, damage := range map[string]string{
		"may not write to the audit log; name the role in [database] server_roles": "REVOKE ALL ON FUNCTION fraiseql_audit.record FROM audit_server",
		"has no audit log": "DROP SCHEMA fraiseql_audit CASCADE",
	} {
		c := newClub(t, runtime.Options{})
		pipelined := c.with(t, runtime.Options{PipelineCommits: true})
		c.owner.Exec(t, damage)
		for _, server := range []*club{c, pipelined} {
			gw.Equal(t, server.do(t, `mutation { `+save("1", "success")+` }`), "data.save.code", `"INTERNAL_ERROR"`)
		}
		c.expectNotes(t, "{}")
		_, err := runtime.New(c.Artifact, c.Pool, runtime.Options{})
		gw.Contains(t, err, cause)
	}
}

func TestDriftKnowsTheAuditLog(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{})
	gw.Lacks(t, c.Verify(t), "audit log")
	c.owner.Exec(t, sql.AuditSettings(time.Hour)+`GRANT SELECT ON fraiseql_audit.log TO audit_visitor;
		GRANT EXECUTE ON FUNCTION fraiseql_audit.record TO audit_admin; REVOKE ALL ON FUNCTION fraiseql_audit.record FROM audit_server`)
	gw.Contains(t, c.Verify(t), "warning FQ720: the database has another retention", "the role audit_server may not write to the audit log",
		"error FQ721: the role audit_admin could forge", "warning FQ721: the role audit_visitor can read the whole audit log")
	c.owner.Exec(t, "ALTER TABLE fraiseql_audit.log ENABLE ROW LEVEL SECURITY")
	gw.Lacks(t, c.Verify(t), "can read the whole")
	c.owner.Exec(t, "DROP TABLE fraiseql_audit.log")
	gw.Contains(t, c.Verify(t), "error FQ720")
}

func TestInstallingAgainWaitsForNoWriterAndKeepsGrants(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{}, "GRANT SELECT ON fraiseql_audit.log TO audit_admin")
	tx, err := c.owner.Pool.Begin(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer tx.Rollback(t.Context()) //nolint:errcheck // it only holds a lock
	if _, err := tx.Exec(t.Context(), "LOCK fraiseql_audit.log IN EXCLUSIVE MODE"); err != nil {
		t.Fatal(err)
	}
	c.owner.Exec(t, "SET LOCAL lock_timeout = '1s';"+sql.Audit()+sql.AuditSettings(0))
	c.owner.ExpectValue(t, "has_table_privilege('audit_admin', 'fraiseql_audit.log', 'SELECT')", "true")

	c.owner.Exec(t, "CREATE OR REPLACE FUNCTION fraiseql_audit.version() RETURNS int LANGUAGE sql AS 'SELECT 2'")
	_, err = c.owner.Pool.Exec(t.Context(), sql.Audit())
	gw.Contains(t, err, "made by a newer fraiseql")
}

func TestRecordsAreDeletedOnlyAfterBothRetentions(t *testing.T) {
	t.Parallel()
	c := newClub(t, runtime.Options{}, `INSERT INTO fraiseql_audit.log (id, at, truncated, outcome, attempts)
		SELECT gen_random_uuid(), now() - days * interval '1 day', false, 'success', days FROM unnest('{1,20,40}'::int[]) days, generate_series(1, 1500)`)
	const ages = "ARRAY(SELECT DISTINCT attempts FROM fraiseql_audit.log ORDER BY 1)"
	c.ExpectValue(t, "fraiseql_audit.prune('0')", "0")

	c.owner.Exec(t, sql.AuditSettings(30*24*time.Hour))
	c.recompiled(t, auditOn+"retention = \"10d\"\n", runtime.Options{})
	c.owner.Await(t, ages+" = '{1,20}'")
	c.ExpectValue(t, "fraiseql_audit.prune('0')", "0")
	c.owner.Exec(t, sql.AuditSettings(time.Hour))
	c.ExpectValue(t, "fraiseql_audit.prune('21 days')", "0")
}

// testdata/audit1.sql is the script of format 1, with the records that a server wrote. It must never be edited.
func TestALogOfFormat1IsStillWrittenAndUpgraded(t *testing.T) {
	t.Parallel()
	base := newClub(t, runtime.Options{}, "DROP SCHEMA fraiseql_audit CASCADE", gw.ReadFile(t, "testdata/audit1.sql"))
	base.do(t, `mutation { `+save("2", "success")+` }`)
	base.owner.Exec(t, sql.Audit()+sql.AuditSettings(0))
	gw.Lacks(t, base.Verify(t), "audit log")
	base.do(t, `mutation { `+save("3", "conflict")+` }`)
	base.expectInAll(t, "caller, outcome, arguments -> 'id', changed_fields, attempts",
		"ann dropped 490", "ann failed 3 1", "ann success 1 {title} 1", "ann success 2 {title} 1")
}

func TestADatabaseWithAnotherEncodingTakesEveryRecord(t *testing.T) {
	t.Parallel()
	admin := &gw.Gateway{Pool: pgtest.Pool(t)}
	admin.Exec(t, "CREATE DATABASE audit_latin TEMPLATE template0 ENCODING LATIN1 LOCALE 'C'")
	t.Cleanup(func() { _, _ = admin.Pool.Exec(context.Background(), "DROP DATABASE audit_latin (FORCE)") })
	cfg := admin.Pool.Config()
	cfg.ConnConfig.Database, cfg.ConnConfig.RuntimeParams["client_encoding"] = "audit_latin", "UTF8"
	newDatabase(t) // so that the roles exist
	owner := &gw.Gateway{Pool: pgtest.OpenConfig(t, cfg)}
	owner.Exec(t, sql.MutationResponse()+gw.ReadFile(t, "testdata/db.sql")+sql.Audit())
	c := &club{gw.Serve(t, gw.Compile(t, owner.Pool, projectFile(t, auditOn)), owner.Pool), owner}

	c.Execute(t, runtime.Request{Query: `mutation { a: ` + save("1", "success") + ` b: ` + save("2", "☃") + ` c: ` + save("3", "é") + ` }`, Caller: caller("雪")})
	c.expectInAll(t, "arguments -> 'id', outcome = 'success', arguments ->> 'status'", "1 t success", "2 f ?", "3 f ?")
}
