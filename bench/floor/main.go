// Command floor answers the benchmark's workloads with net/http, pgx and fixed SQL, and no GraphQL. It is what one would
// write by hand in place of a gateway, so whatever SQL makes it faster belongs here.
//
// It reads DATABASE_URL, listens on a free loopback port and prints its address.
package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"runtime"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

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
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Serving at http://%s\n", listener.Addr())
	ballast := make([]byte, 12<<20) // so that the garbage collector runs less often
	err = http.Serve(listener, handler{pool})
	runtime.KeepAlive(ballast)
	log.Fatal(err)
}
