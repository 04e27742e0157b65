package projections_test

import "testing"

// The delete has locked its row by the time it waits for the rename, so the rename must not wait for that row.
func TestADeleteAndAWriteThatLooksUpItsRowDoNotDeadlock(t *testing.T) {
	t.Parallel()
	db := newPress(t)
	renamer, deleter := db.session(t).begin(readCommitted), db.session(t).begin(readCommitted)
	renamer.run(`UPDATE post SET title = 'Edited' WHERE pk = 2`)
	if !deleter.run(`DELETE FROM post WHERE pk = 1 OR pk = 2`) {
		t.Fatal("the delete did not wait")
	}
	if renamer.run(`INSERT INTO remark VALUES (1, 2, 1)`) {
		t.Error("the insert waits for the row that is being deleted")
	}
	for _, s := range []*session{renamer, deleter} {
		if err := s.commit(); err != nil {
			t.Error(err)
		}
	}
	if rows := db.staleRows(t); rows != "" {
		t.Error(rows)
	}
}
