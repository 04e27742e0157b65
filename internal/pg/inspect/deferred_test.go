package inspect_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestADeferredTriggerWritesThroughViewsAndForeignKeys(t *testing.T) {
	t.Parallel()
	tx := begin(t, pgtest.Pool(t, `CREATE ROLE deferred_user;
		CREATE TABLE total (n int); CREATE VIEW v_total AS TABLE total; CREATE TABLE untouched (n int);
		CREATE TABLE cart (id int PRIMARY KEY); CREATE TABLE item (cart int REFERENCES cart ON DELETE CASCADE);
		CREATE FUNCTION settle() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE v_total SET n = 1; DELETE FROM cart; RETURN NULL; END';
		CREATE TABLE sale (n int);
		CREATE CONSTRAINT TRIGGER settle AFTER INSERT ON sale INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION settle()`), "SELECT")
	got := check(t, tx, schemaOf("deferred_user", "public.total", "public.item", "public.untouched")).Deferred.Sources
	if diff := cmp.Diff(map[string]bool{"public.total": true, "public.item": true}, got); diff != "" {
		t.Errorf("the sources that it writes (-want +got)\n%s", diff)
	}
}
