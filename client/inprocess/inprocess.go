// Package inprocess runs the typed calls that genqlient generates on a [runtime.Handler] in the same program, without HTTP. It
// treats variables, errors and cascades as package client does. It is a package of its own so that a program that calls over HTTP
// does not link the runtime.
//
//	c := inprocess.Client{Handler: handler, Caller: &runtime.Caller{Role: "app_user"}}
//	res, err := api.CreateTask(ctx, c, "Write the docs")
//
// To make calls in your own transaction, use [Client.In].
package inprocess

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/Khan/genqlient/graphql"
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/client/internal/wire"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// Client is a genqlient client that calls [runtime.Handler.Execute]. It is safe for concurrent use if its Store is. It is cheap, so
// make one for each caller.
type Client struct {
	Handler *runtime.Handler

	// Caller is who the calls act as. By default they are anonymous.
	Caller *runtime.Caller

	// Store receives the cascade of each mutation. By default no cascade is asked for.
	Store cascade.Store
}

// MakeRequest implements graphql.Client.
func (c Client) MakeRequest(ctx context.Context, req *graphql.Request, res *graphql.Response) error {
	bodies, err := c.execute(ctx, nil, req, res)
	return wire.Apply(ctx, c.Store, err, bodies...)
}

// execute runs an operation, in tx if that is not nil. If the store needs the response, it returns its body as the only element.
func (c Client) execute(ctx context.Context, tx pgx.Tx, req *graphql.Request, res *graphql.Response) ([][]byte, error) {
	variables, err := wire.Variables(req.Variables)
	if err != nil {
		return nil, err
	}
	wantsCascade := c.Store != nil && wire.IsMutation(req)
	body, err := json.Marshal(c.Handler.Execute(ctx, runtime.Request{
		Query: req.Query, OperationName: req.OpName, Variables: variables, Caller: c.Caller, Tx: tx, Cascade: wantsCascade,
	}))
	if err == nil {
		err = wire.Decode(body, res)
	}
	if wantsCascade {
		return [][]byte{body}, err
	}
	return nil, err
}

// In returns a client whose calls run in tx. If c has a Store, commit with [Tx.Commit], and do not pass a savepoint as tx, because
// releasing one commits nothing.
func (c Client) In(tx pgx.Tx) *Tx { return &Tx{client: c, tx: tx} }

// Tx is a genqlient client whose calls run in your transaction. It keeps their cascades until the transaction has committed, so
// that the store never has a write that was rolled back. Like the transaction, it is not safe for concurrent use.
type Tx struct {
	client  Client
	tx      pgx.Tx
	pending [][]byte // the responses whose cascades the store has not seen
}

// MakeRequest implements graphql.Client.
func (t *Tx) MakeRequest(ctx context.Context, req *graphql.Request, res *graphql.Response) error {
	bodies, err := t.client.execute(ctx, t.tx, req, res)
	t.pending = append(t.pending, bodies...)
	return err
}

// Commit commits the transaction, and then applies the cascades of its calls to the store, in order. If the commit fails and may
// still have happened, the store is told to invalidate everything. To roll back, use the transaction itself.
func (t *Tx) Commit(ctx context.Context) error {
	bodies := t.pending
	t.pending = nil
	err := t.tx.Commit(ctx)
	switch {
	case errors.Is(err, pgx.ErrTxCommitRollback):
		return err
	case err != nil && len(bodies) > 0:
		bodies = [][]byte{nil}
	}
	return wire.Apply(ctx, t.client.Store, err, bodies...)
}
