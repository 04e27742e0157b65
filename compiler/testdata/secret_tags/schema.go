package schema

import "github.com/fraiseql-go/fraiseql/decl"

type Check struct {
	decl.Query[bool]

	Card Card
	PIN  string `fraiseql:"pin,secret"`
}

type Card struct {
	Holder string
	Number string `fraiseql:",secret"`
}
