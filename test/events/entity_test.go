package events_test

import (
	"testing"
)

const orderChanged = `
[events.orderChanged]
type = "Order"
select = "{ total lineCount }"
`

func TestAnyWriterGivesOneEventForEachEntityAndTransaction(t *testing.T) {
	t.Parallel()
	s := newShop(t, orderChanged, "INSERT INTO tb_order VALUES (9, 2, 'open', 9)")
	s.expect(t) // an entity from before the installation is not new

	const created, updated, deleted = "orderChanged CREATED Order:", "orderChanged UPDATED Order:", "orderChanged DELETED Order:"
	for _, step := range []struct {
		name, sql string
		want      []string
	}{
		{"several statements", `INSERT INTO tb_order VALUES (1, 1); INSERT INTO tb_line (order_id, sku) VALUES (1, 'a'); UPDATE tb_order SET total = 5 WHERE id = 1`,
			[]string{created + `1 {"total": 5, "lineCount": 1}`}},
		{"an entity from before", `UPDATE tb_order SET total = 8 WHERE id = 9`, []string{updated + `9 {"total": 8, "lineCount": 0}`}},
		{"a table in a subquery", `DELETE FROM tb_line`, []string{updated + `1 {"total": 5, "lineCount": 0}`}},
		{"a joined table", `UPDATE tb_customer SET email = 'a@example.com' WHERE id = 1`, []string{updated + `1 {"total": 5, "lineCount": 0}`}},
		{"a key that no field reads", `UPDATE tb_customer SET note = 'x'`, nil},
		{"a column that the view does not read", `UPDATE tb_order SET note = 'x'`, nil},
		{"the same values", `UPDATE tb_order SET total = total`, nil},
		{"a change that is undone", `UPDATE tb_order SET total = total + 1; UPDATE tb_order SET total = total - 1`, nil},
		{"an entity that comes and goes", `INSERT INTO tb_order VALUES (2, 1); DELETE FROM tb_order WHERE id = 2`, nil},
		{"a rollback", `BEGIN; DELETE FROM tb_order; ROLLBACK`, nil},
		{"a savepoint", `BEGIN; SAVEPOINT s; DELETE FROM tb_order; ROLLBACK TO s; COMMIT`, nil},
		{"a delete and an insert", `DELETE FROM tb_order WHERE id = 1; INSERT INTO tb_order VALUES (1, 1, 'open', 6)`, []string{updated + `1 {"total": 6, "lineCount": 0}`}},
		{"constraints that are checked early", `INSERT INTO tb_order VALUES (3, 1); SET CONSTRAINTS ALL IMMEDIATE; UPDATE tb_order SET total = 3 WHERE id = 3`,
			[]string{created + `3 {"total": 3, "lineCount": 0}`}},
		{"that, and no change", `UPDATE tb_order SET total = total + 1; SET CONSTRAINTS ALL IMMEDIATE; UPDATE tb_order SET total = total - 1`, nil},
		{"immediate constraints and a replacement", `SET CONSTRAINTS ALL IMMEDIATE; DELETE FROM tb_order WHERE id = 3; INSERT INTO tb_order VALUES (3, 1, 'paid', 3)`,
			[]string{updated + `3 {"total": 3, "lineCount": 0}`}},
		{"a new id", `UPDATE tb_order SET id = 4 WHERE id = 3`, []string{deleted + `3 {"total": 3, "lineCount": 0}`, created + `4 {"total": 3, "lineCount": 0}`}},
		{"a session that skips triggers", `SET LOCAL session_replication_role = replica; DELETE FROM tb_order WHERE id = 4`, []string{deleted + `4 {"total": 3, "lineCount": 0}`}},
		{"a cascading delete", `DELETE FROM tb_customer WHERE id = 2`, []string{deleted + `9 {"total": 8, "lineCount": 0}`}},
		{"TRUNCATE", `TRUNCATE tb_order CASCADE`, []string{deleted + `1 {"total": 6, "lineCount": 0}`}},
	} {
		t.Log(step.name)
		s.Exec(t, step.sql)
		s.expect(t, step.want...)
	}
	s.ExpectValue(t, "SELECT (SELECT count(*) FROM fraiseql_events.entities) + (SELECT count(*) FROM fraiseql_events.changes) + count(*) FROM fraiseql_events.locks", "0")
}
