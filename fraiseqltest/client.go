package fraiseqltest

import (
	"context"
	"encoding/json"
	"testing"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/client/inprocess"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// Client calls a [Server] as one caller. It calls the handler directly, so it needs no token, and Options.Caller of the runtime is
// not consulted. It is also a client for the functions that genqlient generates.
type Client struct {
	inprocess.Client

	schema *artifact.Schema
}

// Result is the response to an operation.
type Result struct {
	runtime.Response

	// Cascade lists what a mutation changed. It is empty for a query, for a failure, and if the project has no cascades.
	Cascade cascade.Cascade

	schema *artifact.Schema
}

// Do runs an operation, and decodes its data into data with encoding/json. variables is any value that marshals to an object.
// Either may be nil.
//
// Do fails the test if the response has errors. A mutation that returns a union has its failure in the data instead, so check its
// __typename.
func (c Client) Do(t testing.TB, query string, variables, data any) Result {
	t.Helper()
	res := c.Try(t, query, variables, data)
	if len(res.Errors) > 0 {
		text, _ := json.MarshalIndent(res.Errors, "", "  ")
		t.Fatalf("fraiseqltest: the response has errors: %s", text)
	}
	return res
}

// Try is like [Client.Do], but leaves the response's errors for the test to check.
func (c Client) Try(t testing.TB, query string, variables, data any) Result {
	t.Helper()
	// The test's own context has ended by the time that a cleanup function makes a call.
	ctx := context.WithoutCancel(t.Context())
	res := Result{Response: c.Handler.Execute(ctx, runtime.Request{Query: query, Variables: variables, Caller: c.Caller, Cascade: true}), schema: c.schema}
	if text, ok := res.Extensions["cascade"].(json.RawMessage); ok {
		res.Cascade = *cascade.Parse(text)
		if c.Store != nil {
			check(t, res.Cascade.Apply(ctx, c.Store))
		}
	}
	if data != nil && res.Data != nil {
		decode(t, res.Data, data)
	}
	return res
}

// Updated decodes the entities of one GraphQL type that a mutation created or updated, in the order of its cascade. It fails the
// test if the project has no such type.
func Updated[T any](t testing.TB, res Result, typename string) []T {
	t.Helper()
	if res.schema != nil && res.schema.Index().Types[typename] == nil {
		t.Fatalf("fraiseqltest: the project has no type %q%s", typename,
			input.Suggest(typename, res.schema.Types, func(t *artifact.Type) string { return t.Name }))
	}
	var entities []T
	for _, entry := range res.Cascade.Updated {
		if entry.Typename == typename {
			var entity T
			decode(t, entry.Entity, &entity)
			entities = append(entities, entity)
		}
	}
	return entities
}

func decode(t testing.TB, text []byte, into any) {
	t.Helper()
	if err := json.Unmarshal(text, into); err != nil {
		t.Fatalf("fraiseqltest: %v, in: %s", err, text)
	}
}
