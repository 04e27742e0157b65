package schema

import "github.com/fraiseql-go/fraiseql/decl"

type User struct {
	decl.View `fraiseql:"v_user"`

	ID   string
	Hash string `fraiseql:",secret"`
	Card Card
}

// Card is both an object type and an input, so its option has an effect.
type Card struct {
	Number string `fraiseql:",secret"`
}

type SignUp struct {
	decl.Mutation[User]

	Card     Card
	Password string `fraiseql:",secret=yes"`
}
