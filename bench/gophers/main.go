// Command gophers answers the benchmark's workloads as a Go team would by hand: graph-gophers/graphql-go, with struct
// resolvers over pgx.
//
// It reads DATABASE_URL, listens on a free loopback port and prints its address.
package main

import (
	"context"
	_ "embed"
	"log"
	"net/http"

	"github.com/graph-gophers/graphql-go"
	"github.com/graph-gophers/graphql-go/relay"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/bench/internal/peer"
)

//go:embed schema.graphqls
var sdl string

type resolver struct{ pool *pgxpool.Pool }

func main() { log.Fatal(peer.Serve(newHandler)) }

func newHandler(pool *pgxpool.Pool) http.Handler {
	handler := &relay.Handler{Schema: graphql.MustParseSchema(sdl, &resolver{pool}, graphql.UseFieldResolvers())}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// pgx closes the connection of a cancelled query, so each run would otherwise begin with a cold pool.
		handler.ServeHTTP(w, r.WithContext(context.WithoutCancel(r.Context())))
	})
}
