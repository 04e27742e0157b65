// Package client runs the typed calls that genqlient generates against a fraiseql server.
//
// # Generating calls
//
// `fraiseql genqlient api` writes genqlient's configuration to the folder api. Write your operations in api/operations.graphql,
// and run `go generate ./api`.
//
// # Calling a server
//
// Pass an [HTTP] to a generated function. Package inprocess has the client for a handler in your own program, and [WebSocket]
// adapts genqlient's client for subscriptions.
//
//	c := client.HTTP{URL: "https://example.com/graphql"}
//	res, err := api.Tasks(ctx, c, &api.TaskBoolExp{Done: &api.BooleanComparisonExp{Eq: new(false)}})
//
// # Absent and null
//
// An optional variable or input field is a pointer or a slice. These clients leave it out if it is nil, and send null for [Null]
// and [NullList]. Do not use genqlient's own clients with the generated code: they send null for nil, which clears a field that you
// meant to keep.
//
// # Handling errors
//
// The errors of a response are returned as a gqlerror.List, with each code in Extensions["code"]. A mutation that returns a union
// has its failures in the data instead, so switch on the type of its result.
//
// # Keeping a cache up to date
//
// Give a client a [cascade.Store], and it applies the cascade of each mutation before the call returns.
package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"

	"github.com/Khan/genqlient/graphql"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/client/internal/wire"
)

// ErrStore is wrapped by the error of a call whose cascade the store refused. It does not mean that the mutation failed, so do not
// repeat the mutation because of it. The call's result is still filled in.
var ErrStore = wire.ErrStore

// HTTP is a genqlient client that posts each operation to a server. It is safe for concurrent use if its Store is. To change a
// header for one call, copy it.
type HTTP struct {
	// URL is the server's GraphQL endpoint, such as "https://example.com/graphql".
	URL string

	// Header is sent with each request. Put Authorization or Idempotency-Key here.
	Header http.Header

	// Client sends the requests. The default is http.DefaultClient.
	Client *http.Client

	// Store receives the cascade of each mutation. If a mutation gets no GraphQL response, it may still have committed, so the
	// store is told to invalidate everything. By default no cascade is asked for.
	Store cascade.Store
}

// MakeRequest implements graphql.Client. If the status is not 200 and the body has no GraphQL errors, as from a proxy, the error is
// a *graphql.HTTPError.
func (c HTTP) MakeRequest(ctx context.Context, req *graphql.Request, res *graphql.Response) error {
	wantsCascade := c.Store != nil && wire.IsMutation(req)
	post, err := c.newRequest(ctx, req, wantsCascade)
	if err != nil {
		return err
	}
	body, err := c.send(post, res)
	if wantsCascade {
		return wire.Apply(ctx, c.Store, err, body)
	}
	return err
}

func (c HTTP) newRequest(ctx context.Context, req *graphql.Request, wantsCascade bool) (*http.Request, error) {
	variables, err := wire.Variables(req.Variables)
	if err != nil {
		return nil, err
	}
	members := map[string]any{"query": req.Query, "operationName": req.OpName, "variables": variables}
	if wantsCascade {
		members["extensions"] = map[string]bool{"cascade": true}
	}
	body, _ := json.Marshal(members) // the variables are valid JSON
	post, err := http.NewRequestWithContext(ctx, http.MethodPost, c.URL, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	maps.Copy(post.Header, c.Header)
	post.Header.Set("Content-Type", "application/json")
	return post, nil
}

// send posts a request and decodes its response. It also returns the body, or nil if there was no GraphQL response.
func (c HTTP) send(post *http.Request, res *graphql.Response) ([]byte, error) {
	reply, err := cmp.Or(c.Client, http.DefaultClient).Do(post)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	if err != nil {
		return nil, err
	}
	err = wire.Decode(body, res)
	if reply.StatusCode != http.StatusOK && !errors.As(err, new(gqlerror.List)) {
		return nil, &graphql.HTTPError{StatusCode: reply.StatusCode, Response: graphql.Response{Errors: gqlerror.List{{Message: string(body)}}}}
	}
	return body, err
}

// WebSocket wraps a client from graphql.NewClientUsingWebSocket, so that the variables of subscriptions tell absent from null.
type WebSocket struct{ graphql.WebSocketClient }

// Subscribe implements graphql.WebSocketClient.
func (c WebSocket) Subscribe(req *graphql.Request, results any, forward graphql.ForwardDataFunction) (id string, _ error) {
	variables, err := wire.Variables(req.Variables)
	if err != nil {
		return "", err
	}
	return c.WebSocketClient.Subscribe(&graphql.Request{Query: req.Query, OpName: req.OpName, Variables: variables}, results, forward)
}
