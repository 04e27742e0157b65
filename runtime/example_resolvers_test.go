package runtime_test

import (
	"context"
	"fmt"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
)

type librarian struct{}

func (*librarian) DueDate(args struct{ Borrowed runtime.Scalar[time.Time] }) runtime.Scalar[time.Time] {
	return runtime.Scalar[time.Time]{Value: args.Borrowed.Value.AddDate(0, 0, 14)}
}

// Recommended returns only an id. The handler reads what the client selects of that book.
func (*librarian) Recommended() runtime.Ref { return "2" }

// Each query is a method of Root.
func ExampleResolvers() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{Resolvers: runtime.Resolvers{
		SDL:  `extend type Query { dueDate(borrowed: DateTime!): DateTime!  recommended: Book! }`, // usually in the project's file
		Root: &librarian{},
	}})
	if err != nil {
		panic(err)
	}
	defer handler.Close()

	res := handler.Execute(context.Background(), runtime.Request{Query: `{ recommended { title } dueDate(borrowed: "2025-01-15T10:30:00Z") }`})
	fmt.Println(string(res.Data))
	// Output: {"recommended":{"title":"Middlemarch"},"dueDate":"2025-01-29T10:30:00Z"}
}

// The function is called once, with all the books of a response.
func ExampleResolveField() {
	type book struct{ Pages int32 }
	daysToRead := func(_ context.Context, books []book, args struct{ PagesPerDay int32 }) ([]float64, error) {
		days := make([]float64, len(books))
		for i, b := range books {
			days[i] = float64(b.Pages) / float64(max(1, args.PagesPerDay))
		}
		return days, nil
	}

	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{Resolvers: runtime.Resolvers{
		SDL:    `extend type Book { daysToRead(pagesPerDay: Int! = 40): Float! @needs(fields: "pages") }`, // usually in the project's file
		Fields: []runtime.FieldResolver{runtime.ResolveField("Book.daysToRead", daysToRead)},
	}})
	if err != nil {
		panic(err)
	}
	defer handler.Close()

	res := handler.Execute(context.Background(), runtime.Request{Query: `{ books(orderBy: {id: ASC}) { title daysToRead } }`})
	fmt.Println(string(res.Data))
	// Output: {"books":[{"title":"Kidnapped","daysToRead":7.2},{"title":"Middlemarch","daysToRead":22}]}
}
