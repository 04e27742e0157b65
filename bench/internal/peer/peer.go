// Package peer runs the Go servers that fraiseql is compared with, so that they are all tuned in the same way.
package peer

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"runtime/debug"

	"github.com/jackc/pgx/v5/pgxpool"
)

// gcPercent is the garbage collector's setting in `fraiseql run`.
const gcPercent = 200

// Serve reads DATABASE_URL, listens on a free loopback port and prints its address. It returns only with an error.
func Serve(handler func(*pgxpool.Pool) http.Handler) error {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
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
	return http.Serve(listener, h)
}
