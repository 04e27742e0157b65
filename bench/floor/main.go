// Command floor serves the benchmark's workloads with net/http, pgx and fixed SQL, and no GraphQL. It is the fastest
// hand-written alternative to a gateway, so any SQL that makes it faster belongs here.
//
// It reads DATABASE_URL, listens on a free loopback port and prints its address.
package main

import (
	"log"
	"net/http"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/bench/internal/peer"
)

func main() {
	log.Fatal(peer.Serve(func(pool *pgxpool.Pool) http.Handler { return handler{pool} }))
}
