package migrate_test

import (
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestGrantsAreRestoredAfterAnyKindOfDrop(t *testing.T) {
	t.Parallel()
	const (
		view   = "CREATE VIEW v AS SELECT id, old FROM t"
		narrow = "CREATE VIEW v AS SELECT id FROM t"
		fn     = "CREATE FUNCTION f() RETURNS SETOF v LANGUAGE sql AS 'TABLE v'"
		access = "SELECT concat_ws(' ', has_table_privilege('pg_monitor', 'v', 'SELECT'), has_table_privilege('pg_monitor', 'v', 'DELETE'), has_function_privilege('pg_monitor', 'f()', 'EXECUTE'))"
	)
	for name, tt := range map[string]struct{ migration, file string }{
		"a migration's CASCADE":       {"ALTER TABLE t DROP old CASCADE", narrow},
		"a migration's DROP":          {"DROP VIEW v CASCADE", view},
		"a file's DROP":               {"SELECT", "DROP VIEW IF EXISTS v CASCADE;" + narrow},
		"ours, for a migration's own": {"ALTER TABLE t DROP old;" + narrow, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := pgtest.URL(t)
			wantUp(t, url, migrate.Project{Versioned: numbered(tables), Repeatable: lettered(view, fn)}, "1.sql", "a.sql", "b.sql")
			connect(t, url).Exec(t, "GRANT SELECT, DELETE ON v TO pg_monitor; REVOKE ALL ON FUNCTION f FROM PUBLIC")
			p := migrate.Project{Versioned: numbered(tables, "REVOKE DELETE ON v FROM pg_monitor;"+tt.migration), Repeatable: lettered(tt.file, fn)}
			wantUp(t, url, p, "2.sql", "a.sql", "b.sql")
			wantValue(t, url, access, "t f f")
		})
	}
}

func TestAViewOfTheSameNameInAnotherSchemaIsKept(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE SCHEMA app; CREATE VIEW app.v AS SELECT 1 AS n")
	wantUp(t, url, repeatable("CREATE VIEW v AS TABLE app.v"), "a.sql")
	wantUp(t, url, repeatable("CREATE VIEW v AS SELECT 2 AS m"), "a.sql")
	wantValue(t, url, "SELECT n + m FROM app.v a, public.v b", "3")
}

func TestIndexesRulesAndTriggersAreNotLostWithTheirView(t *testing.T) {
	t.Parallel()
	const (
		views   = "CREATE VIEW v AS SELECT 1 AS a; CREATE MATERIALIZED VIEW m AS SELECT 1 AS n;"
		changed = "CREATE VIEW v AS SELECT 1 AS b; CREATE MATERIALIZED VIEW m AS SELECT 1 AS n;"
		index   = "CREATE UNIQUE INDEX i ON m (n);"
		rule    = "CREATE RULE r AS ON DELETE TO v DO INSTEAD NOTHING;"
		trigger = "CREATE TRIGGER g INSTEAD OF UPDATE ON v FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();"
	)
	url := pgtest.URL(t, views+index+rule+trigger)
	wantUpError(t, url, repeatable(changed+rule+trigger), "materialized view public.m has to be dropped, and would lose the index public.i")
	wantUpError(t, url, repeatable(changed+index+trigger), "would lose the rule r on public.v")
	wantUpError(t, url, repeatable(changed+index+rule), "would lose the trigger g on public.v")
	wantValue(t, url, "SELECT a FROM v", "1")
	wantUp(t, url, repeatable(changed+index+rule+trigger), "a.sql")
	if _, err := up(t, url, repeatable("")); err != nil {
		t.Errorf("a view that is to go was kept for its rule: %v", err)
	}
}

func TestAMigrationThatMakesOneViewAndDisplacesAnotherIsNotCommittedAlone(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	p := migrate.Project{Versioned: numbered(tables), Repeatable: lettered("CREATE VIEW v AS SELECT old FROM t", "CREATE VIEW w AS SELECT")}
	wantUp(t, url, p, "1.sql", "a.sql", "b.sql")
	connect(t, url).Exec(t, "DROP VIEW w")
	p.Versioned = numbered(tables, "CREATE VIEW w AS SELECT; ALTER TABLE t DROP old")
	wantUpError(t, url, p, `column "old" does not exist`)
	wantValue(t, url, "SELECT old FROM v", "x")
}

func TestAFileOwnsAnIndexThatItGivesNoName(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t, "CREATE TABLE t (a int, b int)")
	const view = "CREATE MATERIALIZED VIEW IF NOT EXISTS m AS TABLE t; CREATE INDEX ON t (a);"
	wantUp(t, url, repeatable(view+"CREATE INDEX ON m (a)"), "a.sql")
	wantUp(t, url, repeatable(view+"CREATE INDEX ON m (b)"), "a.sql", "dropped the index public.m_a_idx, which no file defines any more")
}

func TestAnEmptyMigrationIsRefusedAndDownIsAdvisedOnlyForTheLast(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	wantUpError(t, url, migrate.Project{Versioned: numbered("-- to do", "SELECT 2")}, "1.sql", "is empty")
	wantUp(t, url, migrate.Project{Versioned: numbered("SELECT 1", "SELECT 2")}, "1.sql", "2.sql")
	if _, err := up(t, url, migrate.Project{Versioned: numbered("SELECT 'edited'", "SELECT 2")}); err == nil || strings.Contains(err.Error(), "down") {
		t.Errorf("down would undo the second, and the advice is %v", err)
	}
}
