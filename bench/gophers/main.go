// Command gophers answers the benchmark's workloads as a Go team would by hand: graph-gophers/graphql-go, with struct
// resolvers over pgx.
//
// It reads DATABASE_URL, listens on a free loopback port and prints its address.
package main

import (
	"context"
	_ "embed"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"runtime"

	"github.com/graph-gophers/graphql-go"
	"github.com/graph-gophers/graphql-go/relay"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

//go:embed schema.graphqls
var sdl string

type resolver struct{ pool *pgxpool.Pool }

func main() {
	config, err := pgxpool.ParseConfig(os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	// As fraiseql does: freeing one large block stops glibc from shrinking the backend's heap after each statement.
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, "SELECT octet_length(repeat('x', 1000000))")
		return err
	}
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		log.Fatal(err)
	}
	handler := &relay.Handler{Schema: graphql.MustParseSchema(sdl, &resolver{pool}, graphql.UseFieldResolvers())}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Serving at http://%s\n", listener.Addr())
	ballast := make([]byte, 12<<20) // as in fraiseql, so that the garbage collector runs less often
	err = http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// pgx closes the connection of a cancelled query, so each run would otherwise begin with a cold pool.
		handler.ServeHTTP(w, r.WithContext(context.WithoutCancel(r.Context())))
	}))
	runtime.KeepAlive(ballast)
	log.Fatal(err)
}
