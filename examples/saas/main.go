// Command saas serves a multi-tenant API from its own net/http server, with the compiled schema built in.
package main

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/fraiseql-go/fraiseql/runtime"
)

//go:embed schema.compiled.json
var artifact []byte

func main() {
	pool, err := pgxpool.New(context.Background(), os.Getenv("DATABASE_URL"))
	if err != nil {
		log.Fatal(err)
	}
	handler, closeAPI, err := routes(pool)
	if err != nil {
		log.Fatal(err)
	}
	server := &http.Server{Addr: cmp.Or(os.Getenv("ADDRESS"), "127.0.0.1:8080"), Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	log.Printf("serving http://%s/api/graphql", server.Addr)
	stopped, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	go func() {
		if err := server.ListenAndServe(); !errors.Is(err, http.ErrServerClosed) {
			log.Fatal(err)
		}
	}()
	<-stopped.Done()
	_ = server.Shutdown(context.Background())
	closeAPI() // lets running deliveries end, and writes the attempts that the audit log still has in memory
}

// options has the program's Go code: a resolver, a hook and the handler of an event.
var options = runtime.Options{
	Resolvers:     runtime.Resolvers{Root: &root{}},
	AfterMutation: withinQuota,
	Delivery:      runtime.Delivery{Handlers: []runtime.EventHandler{runtime.OnEvent("taskFinished", askForReview)}},
}

func routes(pool *pgxpool.Pool) (_ http.Handler, closeAPI func(), _ error) {
	webhook, err := standardwebhooks.NewWebhook(os.Getenv("BILLING_SECRET"))
	if err != nil {
		return nil, nil, fmt.Errorf("BILLING_SECRET: %w", err)
	}
	api, err := runtime.New(artifact, pool, options)
	if err != nil {
		return nil, nil, err
	}
	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", api))
	mux.Handle("POST /login", login(api))
	mux.Handle("POST /billing", billing(webhook))
	return mux, api.Close, nil
}
