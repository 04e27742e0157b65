package runtime_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/runtime"
)

// exampleProject returns what a real program gets from go:embed and pgxpool.New.
func exampleProject() ([]byte, *pgxpool.Pool) {
	artifact, err := os.ReadFile("testdata/capture1/schema.compiled.json")
	if err != nil {
		panic(err)
	}
	pool, err := pgxpool.New(context.Background(), os.Getenv("DATABASE_URL")) // The pool connects only when it is first used.
	if err != nil {
		panic(err)
	}
	return artifact, pool
}

func ExampleNew() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{Routes: runtime.Routes{GraphQL: "/query"}})
	if err != nil {
		panic(err)
	}
	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", handler))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/api/query?query={__typename}", nil))
	fmt.Println(w.Body)
	// Output: {"data":{"__typename":"Query"}}
}

func ExampleHandler_Execute() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{})
	if err != nil {
		panic(err)
	}
	res := handler.Execute(context.Background(), runtime.Request{
		Query:     `query($name: String!) { __type(name: $name) { kind } }`,
		Variables: map[string]any{"name": "Book"},
	})
	if len(res.Errors) > 0 {
		log.Print(res.Errors[0])
	}
	fmt.Println(string(res.Data))
	// Output: {"__type":{"kind":"OBJECT"}}
}

func ExampleError() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{
		FormatError: func(_ context.Context, e *runtime.Error) {
			e.Extensions["help"] = "https://example.com/errors/" + e.Code
		},
	})
	if err != nil {
		panic(err)
	}
	text, _ := json.Marshal(handler.Execute(context.Background(), runtime.Request{}))
	fmt.Println(string(text))
	// Output: {"errors":[{"message":"the document has no operation","extensions":{"code":"BAD_REQUEST","help":"https://example.com/errors/BAD_REQUEST"}}]}
}
