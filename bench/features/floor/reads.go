package floor

import (
	"bytes"
	"encoding/base64"

	"github.com/jackc/pgx/v5/pgconn"
)

// A read is one statement, the variables that are its parameters, and the code that writes its rows.
type read struct {
	sql    string
	params []string
	write  func(encoder, *pgconn.ResultReader)
}

const pageSize = 20

var reads = map[string]read{
	"order": {`SELECT id, status, placed_on, total, units FROM v_order WHERE id = $1`, []string{"id"}, writeOrder},
	"filter": {
		// The subquery hides the value from the planner, which would otherwise plan each call again.
		`SELECT id, status, placed_on, total FROM v_order WHERE status = $1 AND total >= (SELECT $2::numeric) ORDER BY placed_on DESC, id LIMIT 20`,
		[]string{"status", "least"}, writeOrders,
	},
	"relationships": {withLines("WHERE status = $1", "20"), []string{"status"}, writeOrdersWithLines},
	"orders100":     {withLines("", "100"), nil, writeOrdersWithLines},
	"orders1000":    {withLines("", "1000"), nil, writeOrdersWithLines},
	"aggregate":     {`SELECT count(*), sum(total) FROM v_order WHERE status = $1`, []string{"status"}, writeAggregate},
	"connection": {
		`SELECT id, status, placed_on, total FROM v_order WHERE status = $1 ORDER BY placed_on DESC, id LIMIT 21`,
		[]string{"status"}, writeConnection,
	},
	"function": {`SELECT sku, name, price FROM fn_search_products($1)`, []string{"text"}, writeProducts},
}

// withLines returns a statement that has a row for each line of the newest orders.
func withLines(where, limit string) string {
	return `SELECT o.id, o.total, o.customer, l.quantity, l.sku, l.name
		FROM (SELECT id, total, placed_on, (SELECT data ->> 'name' FROM v_customer c WHERE c.id = o.customer_id) AS customer
			FROM v_order o ` + where + ` ORDER BY placed_on DESC, id LIMIT ` + limit + `) o
		LEFT JOIN LATERAL (SELECT l.id, l.quantity, p.sku, p.name FROM tb_line l
			LEFT JOIN LATERAL (SELECT sku, name FROM tb_product p WHERE p.id = l.product_id OFFSET 0) p ON true
			WHERE l.order_id = o.id OFFSET 0) l ON true
		ORDER BY o.placed_on DESC, o.id, l.id`
}

func writeSummary(out encoder, row [][]byte) {
	out.text("id", row[0])
	out.text("status", row[1])
	out.text("placedOn", row[2])
	out.text("total", row[3])
}

func writeOrder(out encoder, rows *pgconn.ResultReader) {
	if rows.NextRow() {
		out.object("result")
		writeSummary(out, rows.Values())
		out.number("units", rows.Values()[4])
		out.end()
	}
}

func writeOrders(out encoder, rows *pgconn.ResultReader) {
	out.list("result")
	for rows.NextRow() {
		out.item()
		writeSummary(out, rows.Values())
		out.end()
	}
	out.end()
}

func writeOrdersWithLines(out encoder, rows *pgconn.ResultReader) {
	out.list("result")
	var id []byte
	for more := rows.NextRow(); more; {
		row := rows.Values()
		id = append(id[:0], row[0]...)
		out.item()
		out.text("id", id)
		out.text("total", row[1])
		out.object("customer")
		out.text("name", row[2])
		out.end()
		out.list("lines")
		for more && bytes.Equal(rows.Values()[0], id) {
			writeLine(out, rows.Values()[3:])
			more = rows.NextRow()
		}
		out.end()
		out.end()
	}
	out.end()
}

func writeLine(out encoder, row [][]byte) {
	if row[0] == nil { // the order has no lines
		return
	}
	out.item()
	out.number("quantity", row[0])
	out.object("product")
	out.text("sku", row[1])
	out.text("name", row[2])
	out.end()
	out.end()
}

func writeAggregate(out encoder, rows *pgconn.ResultReader) {
	if rows.NextRow() {
		out.object("result")
		out.object("aggregate")
		out.number("count", rows.Values()[0])
		out.object("sum")
		out.text("total", rows.Values()[1])
		out.end()
		out.end()
		out.end()
	}
}

func writeConnection(out encoder, rows *pgconn.ResultReader) {
	out.object("result")
	out.list("nodes")
	var last []byte
	count := 0
	for ; count < pageSize && rows.NextRow(); count++ {
		row := rows.Values()
		out.item()
		writeSummary(out, row)
		out.end()
		last = append(append(last[:0], row[2]...), row[0]...)
	}
	out.end()
	out.object("pageInfo")
	out.boolean("hasNextPage", count == pageSize && rows.NextRow())
	out.text("endCursor", base64.StdEncoding.AppendEncode(nil, last))
	out.end()
	out.end()
}

func writeProducts(out encoder, rows *pgconn.ResultReader) {
	out.list("result")
	for rows.NextRow() {
		row := rows.Values()
		out.item()
		out.text("sku", row[0])
		out.text("name", row[1])
		out.text("price", row[2])
		out.end()
	}
	out.end()
}
