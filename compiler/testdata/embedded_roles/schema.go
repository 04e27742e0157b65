package schema

import "github.com/fraiseql-go/fraiseql/decl"

type bank struct{ IBAN string }

type pay struct {
	*bank

	Salary int
	Bonus  int     `fraiseql:",roles=embedded_boss+embedded_clerk"`
	Last   *Review `fraiseql:",on=id:id"`
}

type Person struct {
	decl.View `fraiseql:"person"`
	pay       `fraiseql:",roles=embedded_boss+embedded_audit"`

	ID   decl.ID
	Name string
}

type Review struct {
	decl.View `fraiseql:"review,roles=embedded_boss"`

	ID      decl.ID
	Verdict string
}

type Hit struct {
	Review

	Rank float64
}

type Search struct{ decl.Query[*Hit] }

type Change struct {
	bank `fraiseql:",roles=embedded_boss"`

	Name string
}

type Edit struct {
	decl.Mutation[bool]

	Change Change
}
