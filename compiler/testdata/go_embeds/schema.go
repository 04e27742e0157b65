package schema

import "github.com/fraiseql-go/fraiseql/decl"

type pay struct {
	Salary int
	Bonus  int `fraiseql:",roles=embeds_boss"`
}

type Home struct{ City string }

type identity struct{ ID decl.ID }

type Person struct {
	decl.View `fraiseql:"person"`

	identity `fraiseql:",roles=embeds_boss"`
	pay      `fraiseql:",roles=embeds_clerk"`
	*Home    `fraiseql:",key=home,on=id:id,type=JSON"`
}

type Move struct {
	decl.Mutation[bool]

	Home `fraiseql:",default=Oslo,inject=jwt:city,param=p_city"`
}

type Found struct {
	decl.Union

	Person `fraiseql:",roles=embeds_boss"`
	Left   chan int `fraiseql:"-"`
}

type Find struct{ decl.Query[Found] }
