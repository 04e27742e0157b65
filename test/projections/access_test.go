package projections_test

import (
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// tenantTables has a project of tenant 1 whose owner belongs to tenant 2, and a task of tenant 2 in a project of tenant 1.
// @ stands for the prefix of the roles.
const tenantTables = `
CREATE ROLE @member; CREATE ROLE @admin; CREATE ROLE @stranger; CREATE ROLE @viewer;
CREATE FUNCTION tenant() RETURNS int LANGUAGE sql STABLE RETURN nullif(current_setting('app.tenant', true), '')::int;
CREATE TABLE person (id int PRIMARY KEY, tenant int NOT NULL, name text NOT NULL, UNIQUE (tenant, id));
CREATE TABLE project (id int PRIMARY KEY, tenant int NOT NULL, owner int NOT NULL REFERENCES person, name text NOT NULL);
CREATE TABLE task (id int PRIMARY KEY, org int NOT NULL, project int NOT NULL REFERENCES project, title text NOT NULL);
CREATE INDEX ON project (owner); CREATE INDEX ON task (project);
INSERT INTO person VALUES (1, 1, 'Ann'), (2, 2, 'Ben');
INSERT INTO project VALUES (1, 1, 1, 'One'), (2, 2, 2, 'Two'), (3, 1, 2, 'Crossed');
INSERT INTO task VALUES (1, 1, 1, 'Own'), (2, 2, 1, 'Foreign'), (3, 2, 2, 'Own');
ALTER TABLE person ENABLE ROW LEVEL SECURITY; ALTER TABLE project ENABLE ROW LEVEL SECURITY; ALTER TABLE task ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON person USING (tenant = tenant()); CREATE POLICY own ON project USING (tenant = tenant()); CREATE POLICY own ON task USING (org = tenant());
GRANT ALL ON person, project, task TO @member, @admin, @viewer;
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO @stranger;
`

const (
	asInvoker   = "CREATE VIEW v_item WITH (security_invoker) AS "
	withTasks   = `SELECT p.id, p.tenant AS team, o.name, (SELECT jsonb_agg(title ORDER BY t.id) FROM task t WHERE t.project = p.id) AS tasks FROM project p LEFT JOIN person o ON o.id = p.owner;`
	withOwner   = `SELECT p.id, p.tenant, o.name FROM project p JOIN person o ON o.id = p.owner`
	adminsSee   = `CREATE POLICY admin ON person TO @admin USING (true); CREATE POLICY admin ON project TO @admin USING (true);`
	grantedView = `GRANT SELECT ON v_item TO @member, @admin;`
)

// readAs returns all that a role gets from a relation as a tenant, or "denied".
func readAs(t *testing.T, g *gw.Gateway, role, tenant, relation string) (rows string) {
	t.Helper()
	err := pgx.BeginFunc(t.Context(), g.Pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(t.Context(), "SET LOCAL ROLE "+role+"; SET LOCAL app.tenant = '"+tenant+"'"); err != nil {
			t.Fatal(err)
		}
		return tx.QueryRow(t.Context(), "SELECT concat(jsonb_agg(r ORDER BY id)) FROM "+relation+" r").Scan(&rows)
	})
	if err != nil {
		gw.Contains(t, err, "permission denied")
		return "denied"
	}
	return rows
}

func TestEachCallerGetsFromTheTableWhatTheViewGives(t *testing.T) {
	t.Parallel()
	pgtest.Since(t, 15)
	for name, view := range map[string]string{
		"one table":                    asInvoker + `SELECT id, tenant, name FROM project;`,
		"no tenant column":             asInvoker + `SELECT id, name FROM project;`,
		"joins that can cross tenants": asInvoker + withTasks,
		"a nested view": `CREATE VIEW v_person WITH (security_invoker) AS TABLE person; GRANT SELECT ON v_person TO @member;` +
			asInvoker + `SELECT p.id, p.tenant, to_jsonb(o) AS owner FROM project p JOIN v_person o ON o.id = p.owner;`,
		"operators of an extension": `CREATE EXTENSION citext; ALTER TABLE person ADD code citext UNIQUE; ALTER TABLE project ADD code citext; CREATE INDEX ON project (code);
			UPDATE person SET code = upper(name); UPDATE project SET code = 'ann';` +
			asInvoker + `SELECT p.id, p.tenant, nullif(o.code, 'ann') AS other, o.code IS DISTINCT FROM 'ann' AS differs FROM project p JOIN person o USING (code);`,
		"joins by tenant": adminsSee + asInvoker + withOwner + ` AND o.tenant = p.tenant;`,
		"a foreign key with the tenant": adminsSee + `DELETE FROM project WHERE id = 3; ALTER TABLE project ADD FOREIGN KEY (tenant, owner) REFERENCES person (tenant, id);` +
			asInvoker + withOwner + `;`,
		"a policy with a subquery": `ALTER POLICY own ON project USING (EXISTS (SELECT FROM person WHERE person.id = project.owner));` +
			asInvoker + `SELECT id, owner AS lead FROM project;`,
		"an owner whom the policies bind": `CREATE VIEW v_item AS ` + withTasks + `ALTER VIEW v_item OWNER TO @viewer;`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			prefix := pgtest.RoleName()
			named := strings.NewReplacer("@", prefix).Replace
			g := gw.New(t, projectItem, named(tenantTables+view+grantedView))
			for _, write := range []string{
				`SELECT`,
				`SET LOCAL ROLE @member; SET LOCAL app.tenant = '1'; INSERT INTO project VALUES (4, 1, 1, 'New'); UPDATE person SET name = 'Ada'`,
				`UPDATE task SET org = 1 WHERE id = 2`,
				`WITH moved AS (UPDATE person SET tenant = 1 WHERE id = 2) UPDATE project SET tenant = 1 WHERE id = 2`,
			} {
				g.Exec(t, named("BEGIN; "+write+"; COMMIT"))
				seen := map[string]bool{}
				for _, role := range []string{"member", "admin", "stranger"} {
					for _, tenant := range []string{"1", "2", ""} {
						want := readAs(t, g, prefix+role, tenant, "v_item")
						if got := readAs(t, g, prefix+role, tenant, "tv_item"); got != want {
							t.Errorf("after %s, %s of tenant %q gets\n%s\nand from the view\n%s", write, role, tenant, got, want)
						}
						seen[want] = true
					}
				}
				if len(seen) < 2 {
					t.Errorf("all callers get %v", seen)
				}
			}
			g.ExpectValue(t, `SELECT count(*) FROM fraiseql_capture."verify public.tv_item"()`, "0")
			g.ExpectValue(t, `SELECT concat(filled, fault) FROM fraiseql_capture.projection_status()`, "t")
		})
	}
}

func TestAPolicyThatCannotBeDerivedMustBeStated(t *testing.T) {
	t.Parallel()
	pgtest.Since(t, 15)
	prefix := pgtest.RoleName()
	pool := pgtest.Pool(t, strings.ReplaceAll(tenantTables+adminsSee+asInvoker+withOwner+";"+grantedView, "@", prefix))
	result, err := compiler.Compile(t.Context(), pool, gw.Project(t, projectItem))
	if err != nil {
		t.Fatal(err)
	}
	gw.Contains(t, result.Diagnostics, "error FQ707", "tenant of person", "projection_policy")

	project := gw.Project(t, projectItem+`projection_policy = "tenant = tenant() AND id < 3"`)
	gw.Capture(t, pool, project)
	g := gw.Serve(t, gw.Compile(t, pool, project), pool)
	if got := readAs(t, g, prefix+"admin", "1", "tv_item"); got != `[{"id": 1, "name": "Ann", "tenant": 1}]` {
		t.Error(got)
	}
}

func TestNoRoleCanWriteTheTableOrOurRecordsOfIt(t *testing.T) {
	t.Parallel()
	pgtest.Since(t, 15)
	named := strings.NewReplacer("@", pgtest.RoleName()).Replace
	g := gw.New(t, projectItem, named(tenantTables+asInvoker+withTasks+grantedView))
	attempt := func(role, sql string) error {
		return pgx.BeginFunc(t.Context(), g.Pool, func(tx pgx.Tx) error {
			_, err := tx.Exec(t.Context(), named("SET LOCAL ROLE "+role+"; "+sql))
			return err
		})
	}
	for _, write := range []string{`INSERT INTO tv_item (id) VALUES (9)`, `UPDATE tv_item SET name = ''`, `DELETE FROM tv_item`, `TRUNCATE tv_item`} {
		gw.Contains(t, attempt("NONE", write), "is a projection")
		gw.Contains(t, attempt("@member", "SET LOCAL fraiseql_capture.filling = on; "+write), "permission denied")
		gw.Contains(t, attempt("@stranger", write), "permission denied")
	}
	for _, sql := range []string{`TABLE fraiseql_capture.projections`, `DELETE FROM fraiseql_capture.writers`,
		`SELECT fraiseql_capture."verify public.tv_item"()`, `SELECT fraiseql_capture.suspend_projection('public.tv_item', '')`} {
		gw.Contains(t, attempt("@stranger", sql), "permission denied")
	}
}
