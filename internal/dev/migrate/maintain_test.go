package migrate_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/dev/migrate"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestARecreatedMaterializedViewCanStillBeRefreshed(t *testing.T) {
	t.Parallel()
	pgtest.Since(t, 17)
	url := pgtest.URL(t, `CREATE ROLE refresh_owner; CREATE ROLE refresh_job`)
	view := func(n string) migrate.Project {
		return migrate.Project{Repeatable: lettered(`CREATE MATERIALIZED VIEW totals AS SELECT ` + n + ` AS n`)}
	}
	wantUp(t, url, view("1"), "a.sql")
	// The owner is left with the privileges that an older PostgreSQL would have recorded.
	connect(t, url).Exec(t, `ALTER TABLE totals OWNER TO refresh_owner; REVOKE MAINTAIN ON totals FROM refresh_owner; GRANT MAINTAIN ON totals TO refresh_job`)
	if _, err := up(t, url, view("2")); err != nil {
		t.Fatal(err)
	}
	wantValue(t, url, `(TABLE totals)`, "2")
	for _, role := range []string{"refresh_owner", "refresh_job"} {
		connect(t, url).Exec(t, `SET LOCAL ROLE `+role+`; REFRESH MATERIALIZED VIEW totals`)
	}
}
