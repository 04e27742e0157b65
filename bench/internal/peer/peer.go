// Package peer runs the Go servers that fraiseql is compared with, so that they are all tuned in the same way.
package peer

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime"

	"github.com/jackc/pgx/v5/pgxpool"
)

// Serve reads DATABASE_URL, listens on a free loopback port and prints its address. It returns only with an error.
func Serve(handler func(*pgxpool.Pool) http.Handler) error {
	ballast := make([]byte, 12<<20) // so that the garbage collector runs about as often as in `fraiseql run`
	defer runtime.KeepAlive(ballast)
	pool, err := pgxpool.New(context.Background(), os.Getenv("DATABASE_URL"))
	if err != nil {
		return err
	}
	h := handler(pool)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Printf("Serving at http://%s\n", listener.Addr())
	server := http.Server{Handler: h, Protocols: new(http.Protocols)}
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetUnencryptedHTTP2(true) // for gRPC
	return server.Serve(listener)
}
