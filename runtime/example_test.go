package runtime_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
)

// The handler can be mounted under a prefix, beside the program's own routes.
func ExampleNew() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{})
	if err != nil {
		panic(err)
	}
	defer handler.Close()
	mux := http.NewServeMux()
	mux.Handle("/api/", http.StripPrefix("/api", handler))

	w := httptest.NewRecorder()
	mux.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/api/graphql?query={book(id:1){title}}", nil))
	fmt.Println(w.Body)
	// Output: {"data":{"book":{"title":"Kidnapped"}}}
}

// Options.Caller takes the caller from a session cookie. The query's function reads the claim sub.
func ExampleCaller() {
	sessions := map[string]string{"8f3a": "ann"}
	fromCookie := func(r *http.Request, c *runtime.Caller) error {
		cookie, _ := r.Cookie("session")
		switch {
		case cookie == nil: // the caller stays anonymous
		case sessions[cookie.Value] == "":
			return &runtime.Error{Code: "UNAUTHORIZED", Message: "log in again"}
		default:
			c.Claims["sub"] = sessions[cookie.Value]
		}
		return nil
	}

	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{Caller: fromCookie})
	if err != nil {
		panic(err)
	}
	defer handler.Close()

	for _, cookie := range []string{"", "session=8f3a", "session=expired"} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/graphql?query={greeting}", nil)
		r.Header.Set("Cookie", cookie)
		handler.ServeHTTP(w, r)
		fmt.Println(w.Code, w.Body)
	}
	// Output:
	// 200 {"data":{"greeting":"Hello, stranger"}}
	// 200 {"data":{"greeting":"Hello, ann"}}
	// 401 {"errors":[{"message":"log in again","extensions":{"code":"UNAUTHORIZED"}}]}
}

// Operations can run in the program's own transaction, which is rolled back here.
func ExampleHandler_Execute() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{})
	if err != nil {
		panic(err)
	}
	defer handler.Close()

	ctx := context.Background()
	tx, err := pool.Begin(ctx)
	if err != nil {
		panic(err)
	}
	defer func() { _ = tx.Rollback(ctx) }()
	res := handler.Execute(ctx, runtime.Request{
		Query:     `mutation ($title: String!) { addBook(title: $title, pages: 474) { ... on AddBookSuccess { book { title } } } }`,
		Variables: map[string]any{"title": "Emma"},
		Tx:        tx,
	})
	if len(res.Errors) > 0 {
		panic(res.Errors[0])
	}
	fmt.Println(string(res.Data))
	// Output: {"addBook":{"book":{"title":"Emma"}}}
}

// Options.AfterMutation looks at what a mutation has written, and rolls it back.
func ExampleMutation() {
	withinQuota := func(ctx context.Context, m *runtime.Mutation) error {
		tx, err := runtime.Tx(ctx)
		if err != nil {
			return err
		}
		var books int
		if err := tx.QueryRow(ctx, "SELECT count(*) FROM book").Scan(&books); err != nil {
			return err
		}
		if m.Name == "addBook" && books > 2 {
			return &runtime.Error{Code: "FORBIDDEN", Message: "The shelf is full"}
		}
		return nil
	}

	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{AfterMutation: withinQuota})
	if err != nil {
		panic(err)
	}
	defer handler.Close()

	res := handler.Execute(context.Background(), runtime.Request{
		Query: `mutation { addBook(title: "Emma", pages: 474) { ... on MutationError { code message } } }`,
	})
	fmt.Println(string(res.Data))
	// Output: {"addBook":{"code":"FORBIDDEN","message":"The shelf is full"}}
}

// Options.FormatError adds a link to each error.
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
	defer handler.Close()

	text, _ := json.Marshal(handler.Execute(context.Background(), runtime.Request{}))
	fmt.Println(string(text))
	// Output: {"errors":[{"message":"the document has no operation","extensions":{"code":"BAD_REQUEST","help":"https://example.com/errors/BAD_REQUEST"}}]}
}

// The project declares the event bookAdded, which follows addBook and selects the title.
func ExampleOnEvent() {
	announced := make(chan string, 1)
	announce := func(_ context.Context, event *runtime.Event, book struct{ Title string }) error {
		announced <- event.Key + " is " + book.Title
		return nil // after an error, the event would be delivered again later
	}

	artifact, pool := exampleProjectWithEvents()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{
		Delivery: runtime.Delivery{Handlers: []runtime.EventHandler{runtime.OnEvent("bookAdded", announce)}},
	})
	if err != nil {
		panic(err)
	}
	defer handler.Close()

	res := handler.Execute(context.Background(), runtime.Request{Query: `mutation { addBook(title: "Emma", pages: 474) { __typename } }`})
	if len(res.Errors) > 0 {
		panic(res.Errors[0])
	}
	fmt.Println(<-announced)
	// Output: Book:3 is Emma
}

// This server has a limit on its connections, and shuts down without failing a request.
func ExampleLimitConnections() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{})
	if err != nil {
		panic(err)
	}
	defer handler.Close()

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	server.RegisterOnShutdown(handler.Close)
	limited := runtime.LimitConnections(server, listener, 10_000)
	stopped := make(chan error)
	go func() { stopped <- server.Serve(limited) }()

	// A real program does the rest when it gets SIGTERM, and waits for its load balancer after Drain.
	handler.Drain()
	if err := server.Shutdown(context.Background()); err != nil {
		panic(err)
	}
	fmt.Println(<-stopped)
	// Output: http: Server closed
}
