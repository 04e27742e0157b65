// Package floor is the order service written by hand with pgx, which each feature of fraiseql is compared with. It reads
// the same views and calls the same functions, as the same role and under the same policies. Any SQL that makes it faster
// belongs here.
//
// Every statement is prepared. A read takes one round trip. A write takes two, because its status decides whether it
// commits.
package floor

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"
)

// Features says what the service does besides reading and writing orders.
type Features struct {
	Auth, Pipelined, Keys, Validation, Cascade, Projection, Events, Audit bool
}

// A Caller holds the claims of a verified token.
type Caller struct{ Role, Subject, Tenant string }

// A Request is one call of an operation.
type Request struct {
	Operation      string
	Variables      []byte // a JSON object
	Caller         Caller
	IdempotencyKey string
}

// A Service runs the operations.
type Service struct {
	Pool *pgxpool.Pool
	Features
}

// Execute runs an operation, and returns its answer as JSON.
func (s Service) Execute(r Request) ([]byte, error) {
	out := newJSON(make([]byte, 0, 1024))
	err := s.run(r, out)
	return out.finish(), err
}

func (s Service) run(r Request, out encoder) error {
	conn, err := s.Pool.Acquire(context.Background())
	if err != nil {
		return err
	}
	defer conn.Release()
	if r.Operation == "placeOrder" {
		return s.placeOrder(conn, r, out)
	}
	read, ok := reads[r.Operation]
	if !ok {
		return fmt.Errorf("there is no operation %q", r.Operation)
	}
	b := batch{conn: conn}
	s.becomeCaller(&b, r.Caller)
	var params []string
	for _, name := range read.params {
		params = append(params, gjson.GetBytes(r.Variables, name).Str)
	}
	b.query(func(rows *pgconn.ResultReader) { read.write(out, rows) }, read.sql, params...)
	return b.send()
}

// becomeCaller sets the role and the claims until the transaction ends. Without BEGIN, a batch is one transaction.
func (s Service) becomeCaller(b *batch, c Caller) {
	if s.Auth {
		b.exec(`SELECT set_config('role', $1, true), set_config('jwt.claims.sub', $2, true), set_config('jwt.claims.tenant_id', $3, true)`,
			c.Role, c.Subject, c.Tenant)
	}
}
