package schema

import "github.com/fraiseql-go/fraiseql/decl"

type Post struct {
	Author Usr
}

type Search struct {
	decl.Query[Post]

	Query string
}
