package schema

import (
	"math/big"

	"github.com/fraiseql-go/fraiseql/decl"
)

type Post struct {
	decl.View `fraiseql:"v_post,lists=all"`

	Title   string `fraiseql:",keys=title"`
	A       string `fraiseql:"key=a"`
	B       string `fraiseql:",type=[String"`
	C       string `fraiseql:",type=Strng"`
	D       string `fraiseql:",key"`
	E       string `fraiseql:",inject=jwt:sub"`
	Secret  string `fraiseql: "-"`
	Heading string `fraiseql:"title"`
	Events  chan int
	Bytes   []byte
	Huge    big.Int
	lower   string `fraiseql:"lower"`
	State   State
	ID      string `json:"-"`
}

type State string

const (
	InReview  State = "in review"
	InReview2 State = "in_review"
)

type Publish struct {
	decl.Mutation[[]Post] `fraiseql:",operation=craete,cascade=atuo"`
	decl.View

	Count int `fraiseql:",default=many"`
}
