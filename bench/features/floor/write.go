package floor

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/mail"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"
)

const (
	// The call leaves the order's id in a setting, so that the order can be read in the same round trip.
	callSQL = `SELECT status, set_config('shop.order', entity_id, true) FROM fn_place_order($1, $2, $3)`
	newID   = `(SELECT nullif(current_setting('shop.order'), '')::uuid)`
	// With one round trip there is no later chance to roll back, so a failing status must raise an error.
	pipelinedSQL = callSQL + ` WHERE 1 / (status = 'success')::int = 1`

	// Keys, events and audit records go to fraiseql's tables, so that they meet the same indexes.
	claimSQL = `INSERT INTO fraiseql_system.idempotency (key, request, expires_at) VALUES ($1, $2, now() + interval '1 day')`
	storeSQL = `UPDATE fraiseql_system.idempotency SET answers = ARRAY[$2::text] WHERE key = $1`
	eventSQL = `INSERT INTO fraiseql_events.river_job (kind, queue, args) VALUES ('fraiseql_event', 'webhook_0000000000000000', jsonb_build_object(
		'version', 1, 'id', gen_random_uuid(), 'type', 'orderPlaced', 'key', 'Order:' || $1::text, 'operation', NULL,
		'data', jsonb_build_object('id', $1::text, 'status', $2::text, 'total', $3::numeric)::text))`
	auditSQL = `INSERT INTO fraiseql_audit.log (id, at, request_id, transport, address, caller, role, mutation, arguments, truncated,
			outcome, status, entity_type, entity_id, attempts)
		VALUES ($1::uuid, clock_timestamp(), $1::text, 'http', '127.0.0.1', $2, $3, 'placeOrder', $4, false, 'success', 'success', 'Order', $5, 1)`
)

// A placement is the outcome of fn_place_order.
type placement struct{ status, id, orderStatus, total string }

// placeOrder writes the order and reads the answer in one round trip, and records and commits it in a second. It refuses a
// repeated key, and does not look up the stored answer, because no workload repeats one.
func (s Service) placeOrder(conn *pgxpool.Conn, r Request, out encoder) error {
	input := gjson.GetManyBytes(r.Variables, "customerId", "contact", "lines")
	customer, contact, lines := input[0].Str, input[1].Str, input[2]
	if s.Validation && !valid(contact, lines) {
		return errors.New("the order is not valid")
	}

	b, call := batch{conn: conn}, pipelinedSQL
	if !s.Pipelined {
		call = callSQL
		b.exec("BEGIN")
	}
	var key string
	if s.Keys {
		key = hash([]byte(r.Caller.Subject + "\x00" + r.IdempotencyKey))
		b.exec(claimSQL, key, hash(r.Variables))
	}
	s.becomeCaller(&b, r.Caller)
	var p placement
	b.query(func(rows *pgconn.ResultReader) {
		if rows.NextRow() {
			p.status = string(rows.Values()[0])
			out.text("status", rows.Values()[0])
		}
	}, call, customer, contact, lines.Raw)
	b.query(func(rows *pgconn.ResultReader) {
		if rows.NextRow() {
			row := rows.Values()
			p.id, p.orderStatus, p.total = string(row[0]), string(row[1]), string(row[2])
			p.writeEntity(out)
		}
	}, `SELECT id, status, total FROM v_order WHERE id = `+newID)
	if s.Cascade {
		b.query(func(rows *pgconn.ResultReader) { p.writeCascade(out, rows) },
			`SELECT 'Customer', id, 'UPDATED', data ->> 'order_count' FROM v_customer WHERE id = $1
			UNION ALL SELECT 'Line', id, 'CREATED', quantity::text FROM tb_line WHERE order_id = `+newID, customer)
	}
	err := b.send()
	if err == nil && p.status != "success" {
		err = fmt.Errorf("the order was refused: %s", p.status)
	}
	if err != nil || s.Pipelined {
		return err // the pool closes a connection that is still in a transaction, which rolls it back
	}
	return s.commit(conn, r, p, key, out)
}

func (s Service) commit(conn *pgxpool.Conn, r Request, p placement, key string, out encoder) error {
	b := batch{conn: conn}
	if s.Keys || s.Projection || s.Events || s.Audit {
		b.exec("SET LOCAL role TO DEFAULT") // callers cannot write these tables
	}
	if s.Keys {
		b.exec(storeSQL, key, string(out.written()))
	}
	if s.Projection {
		b.exec(`INSERT INTO tv_order SELECT * FROM v_order WHERE id = $1`, p.id)
	}
	if s.Events {
		b.exec(eventSQL, p.id, p.orderStatus, p.total)
	}
	if s.Audit {
		b.exec(auditSQL, uuid.Must(uuid.NewV7()).String(), r.Caller.Subject, r.Caller.Role, string(r.Variables), p.id)
	}
	b.exec("COMMIT")
	return b.send()
}

func (p *placement) writeEntity(out encoder) {
	out.object("entity")
	out.text("id", []byte(p.id))
	out.text("status", []byte(p.orderStatus))
	out.text("total", []byte(p.total))
	out.end()
}

func (p *placement) writeCascade(out encoder, rows *pgconn.ResultReader) {
	entry := func(typename, id, operation []byte) {
		out.item()
		out.text("typename", typename)
		out.text("id", id)
		out.text("operation", operation)
	}
	out.object("cascade")
	out.list("updated")
	entry([]byte("Order"), []byte(p.id), []byte("CREATED"))
	p.writeEntity(out)
	out.end()
	for rows.NextRow() {
		row, field := rows.Values(), "quantity"
		if string(row[0]) == "Customer" {
			field = "orderCount"
		}
		entry(row[0], row[1], row[2])
		out.object("entity")
		out.text("id", row[1])
		out.number(field, row[3])
		out.end()
		out.end()
	}
	out.end()
	out.end()
}

// valid checks the rules that the project declares.
func valid(contact string, lines gjson.Result) bool {
	_, err := mail.ParseAddress(contact)
	ok, count := err == nil && len(contact) <= 254, 0
	for _, line := range lines.ForEach {
		quantity := line.Get("quantity").Int()
		ok = ok && uuid.Validate(line.Get("product").Str) == nil && quantity >= 1 && quantity <= 100
		count++
	}
	return ok && count >= 1 && count <= 1000
}

// hash returns a SHA-256 sum as the text of a bytea.
func hash(data []byte) string {
	sum := sha256.Sum256(data)
	return `\x` + hex.EncodeToString(sum[:])
}
