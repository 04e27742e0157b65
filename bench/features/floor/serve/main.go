// Command serve serves the floor of the order service. Its arguments are a floor.Features as JSON and, to serve gRPC, the
// project's .proto file. It reads DATABASE_URL and JWT_SECRET, listens on a free loopback port and prints its address.
package main

import (
	"context"
	"encoding/json"
	"log"
	"net/http"
	"os"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/bench/features/floor"
	"github.com/fraiseql-go/fraiseql/bench/internal/peer"
)

func main() {
	if len(os.Args) < 2 {
		log.Fatal("usage: serve FEATURES [PROTO]")
	}
	h := &floor.Handler{Secret: []byte(os.Getenv("JWT_SECRET"))}
	err := json.Unmarshal([]byte(os.Args[1]), &h.Features)
	if err == nil && len(os.Args) > 2 {
		h.Methods, err = floor.ReadMethods(context.Background(), os.Args[2])
	}
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(peer.Serve(func(pool *pgxpool.Pool) http.Handler {
		h.Pool = pool
		return h
	}))
}
