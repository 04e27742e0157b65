package projections_test

import (
	"testing"

	"github.com/jackc/pgerrcode"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestARowThatChangesItsIDIsNeverStoredTwice(t *testing.T) {
	t.Parallel()
	g := gw.New(t, projectItem, `
		CREATE TABLE thing (pk int PRIMARY KEY, id int NOT NULL UNIQUE);
		INSERT INTO thing VALUES (1, 1);
		CREATE VIEW v_item AS TABLE thing`)
	g.Exec(t, `CREATE UNIQUE INDEX ON tv_item (pk)`)
	g.Exec(t, `UPDATE thing SET id = 2`)
	expectEqual(t, g, "the change")
}

func TestAReferenceThatIsTooLargeForAnIDReachesNoRow(t *testing.T) {
	t.Parallel()
	g := gw.New(t, projectItem, `
		CREATE TABLE thing (id int PRIMARY KEY);
		CREATE TABLE kind (pk int PRIMARY KEY, name text);
		CREATE TABLE part (thing bigint, kind int); CREATE INDEX ON part (thing); CREATE INDEX ON part (kind);
		INSERT INTO thing VALUES (1);
		CREATE VIEW v_item AS SELECT id, ARRAY(SELECT name FROM part p LEFT JOIN kind k ON k.pk = p.kind WHERE p.thing = t.id) AS parts FROM thing t`)
	for _, write := range []string{`INSERT INTO part VALUES (5000000000, 1), (1, 1)`, `INSERT INTO kind VALUES (1, 'Bolt')`, `DELETE FROM part`} {
		g.Exec(t, write)
		expectEqual(t, g, write)
	}
}

func TestAKeyThatAnOldSnapshotShowsTwiceIsASerializationFailure(t *testing.T) {
	t.Parallel()
	db := newPress(t)
	sessions := [2]*session{db.session(t), db.session(t)}
	writes := [2]string{`DELETE FROM land WHERE pk = 1`, `INSERT INTO land VALUES (1, 'Gaul')`}
	for _, first := range isolationLevels {
		for _, second := range []string{repeatableRead, serializable} {
			db.exec(t, pressRows)
			errs := race(sessions, [2]string{first, second}, writes, false)
			if errs[0] != nil || sqlState(errs[1]) != pgerrcode.SerializationFailure {
				t.Errorf("%s and then %s: %v", first, second, errs)
			}
		}
	}
}
