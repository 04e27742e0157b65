package transports_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestRESTAndGRPCSayWhenToTryAgain(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `rest.enabled = true
		grpc.enabled = true
		queries.text = { returns = "String", args = { size = "Int!", unused = "String" } }
		mutations.touch.returns = "Boolean"`,
		`CREATE FUNCTION fn_text(p_size int, p_unused text DEFAULT '') RETURNS text LANGUAGE sql STABLE RETURN repeat('x', p_size);
		CREATE FUNCTION fn_touch() RETURNS boolean LANGUAGE sql RETURN true`)

	t.Run("the database is down", func(t *testing.T) {
		cfg := g.Pool.Config()
		cfg.ConnConfig.DialFunc = func(context.Context, string, string) (net.Conn, error) { return nil, net.ErrClosed }
		down := gw.Serve(t, g.Result, pgtest.OpenConfig(t, cfg))
		rest, rpc := overREST(t, down), overGRPC(t, down)
		for _, reply := range []gw.Reply{rest.do(t, "GET /text?size=1", ""), rest.do(t, "POST /touch", "{}")} {
			expectFailure(t, reply, 503, "DATABASE_UNAVAILABLE", "has done nothing")
			expectHeader(t, reply, "Retry-After", "1")
		}
		rpc.do(t, "Query/Text", "size: 1").fails(t, codes.Unavailable, "cannot be reached")
		rpc.do(t, "Mutation/Touch", "").fails(t, codes.Unavailable, "cannot be reached")
	})

	t.Run("a client that does not read has the memory", func(t *testing.T) {
		full := g.With(t, runtime.Options{MaxInFlightBytes: 1 << 20, DisableGzip: true})
		stalled, err := http.Get(full.URL + "/rest/v1/text?size=20000000")
		if err != nil {
			t.Fatal(err)
		}
		defer stalled.Body.Close()

		rpc := overGRPC(t, full)
		for _, request := range []string{"size: 100000", "size: 15000", fmt.Sprintf("size: 1 unused: %q", strings.Repeat("x", 100_000))} {
			rpc.do(t, "Query/Text", request).fails(t, codes.Unavailable, "no memory")
		}
		reply := gw.Fetch(t, http.MethodPost, full.URL+"/rest/v1/touch", strings.NewReader("{"+strings.Repeat(" ", 100_000)+"}"))
		expectFailure(t, reply, 503, "OVERLOADED", "no memory")
		gw.Equal(t, gw.Fetch(t, http.MethodGet, full.URL+"/rest/v1/text?size=1", nil).Result, "@this", `"x"`)

		if n, _ := io.Copy(io.Discard, stalled.Body); n != 20_000_002 {
			t.Errorf("the large response has %d bytes", n)
		}
	})
}
