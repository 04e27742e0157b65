// Command saas serves a multi-tenant API from its own net/http server, with the compiled schema built in.
package main

import (
	"cmp"
	"context"
	_ "embed"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
)

//go:embed schema.compiled.json
var artifact []byte

func main() {
	pool, err := pgxpool.New(context.Background(), os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	handler, err := routes(pool)
	if err != nil {
		log.Fatal(err)
	}
	server := &http.Server{Addr: cmp.Or(os.Getenv("ADDRESS"), "127.0.0.1:8080"), Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	log.Printf("serving http://%s/api/graphql", server.Addr)
	log.Fatal(server.ListenAndServe())
}

func routes(pool *pgxpool.Pool) (http.Handler, error) {
	api, err := runtime.New(artifact, pool, runtime.Options{
		Resolvers:     runtime.Resolvers{SDL: resolverSDL, Root: &root{}},
		AfterMutation: withinQuota,
	})
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", api))
	mux.Handle("POST /login", login(api))
	return mux, nil
}
