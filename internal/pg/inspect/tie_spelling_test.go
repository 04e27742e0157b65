package inspect_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestNoTieIsProvedThroughACastThatChangesHowAValueIsSpelled(t *testing.T) {
	pool := pgtest.Pool(t, `CREATE TABLE t (n int, s text);
		CREATE FUNCTION padded() RETURNS text LANGUAGE sql STABLE AS $$ SELECT coalesce(current_setting('app.n', true)::int, '01')::text $$;
		CREATE FUNCTION plain() RETURNS text LANGUAGE sql STABLE AS $$ SELECT coalesce(current_setting('app.n', true), '01') $$`)
	for using, tied := range map[string]bool{
		`n::text = current_setting('app.n')`:      true,
		`n::oid::text = current_setting('app.n')`: false, // -1 becomes 4294967295
		`s = plain()`:  true,
		`s = padded()`: false, // '01' becomes 1
	} {
		t.Run(using, func(t *testing.T) {
			cat, err := catalog.Load(t.Context(), begin(t, pool, "CREATE POLICY p ON t USING ("+using+")"), nil)
			if err != nil {
				t.Fatal(err)
			}
			proved := tie.Prove(cat, cat.RelationBySQL("public.t").Policies()[0].Using.Root(), func(*nodetree.Node) string { return "column" })
			if got := proved.Needed() != nil; got != tied {
				t.Errorf("proved %+v", proved)
			}
		})
	}
}
