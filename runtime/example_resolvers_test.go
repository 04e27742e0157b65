package runtime_test

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/runtime"
)

type calendar struct{}

func (*calendar) DueDate(args struct{ Borrowed runtime.Scalar[time.Time] }) runtime.Scalar[time.Time] {
	return runtime.Scalar[time.Time]{Value: args.Borrowed.Value.AddDate(0, 0, 14)}
}

func ExampleResolvers() {
	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{Resolvers: runtime.Resolvers{
		SDL:  `extend type Query { dueDate(borrowed: DateTime!): DateTime! }`, // usually in the project's file
		Root: &calendar{},
	}})
	if err != nil {
		panic(err)
	}
	res := handler.Execute(context.Background(), runtime.Request{Query: `{ dueDate(borrowed: "2025-01-15T10:30:00Z") }`})
	fmt.Println(string(res.Data))
	// Output: {"dueDate":"2025-01-29T10:30:00Z"}
}

func ExampleResolveField() {
	type shelf struct{ BookCount int32 }
	isFull := func(_ context.Context, shelves []shelf, args struct{ Capacity int32 }) ([]bool, error) {
		full := make([]bool, len(shelves))
		for i, s := range shelves {
			full[i] = s.BookCount >= args.Capacity
		}
		return full, nil
	}

	artifact, pool := exampleProject()
	defer pool.Close()
	handler, err := runtime.New(artifact, pool, runtime.Options{Resolvers: runtime.Resolvers{
		SDL:    `extend type Shelf { isFull(capacity: Int! = 40): Boolean! @needs(fields: "bookCount") }`, // usually in the project's file
		Fields: []runtime.FieldResolver{runtime.ResolveField("Shelf.isFull", isFull)},
	}})
	if err != nil {
		panic(err)
	}
	_, added, _ := strings.Cut(handler.SDL(), "extend type Shelf")
	fmt.Print("extend type Shelf", added)
	// Output:
	// extend type Shelf {
	//   isFull(capacity: Int! = 40): Boolean!
	// }
}
