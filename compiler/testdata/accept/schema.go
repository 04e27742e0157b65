package schema

import "github.com/fraiseql-go/fraiseql/decl"

type Mood string

const Calm Mood = "calm"

type lists struct {
	Tags   []string `fraiseql:",accept=FQ404"`
	Topics []string
}

type Post struct {
	decl.View `fraiseql:",accept=FQ404+fq403"`
	Mood      Mood
	lists
}

type Page struct {
	decl.View
	lists
}

type Twice struct {
	decl.Query[*int32] `fraiseql:",accept=FQ509"`
	N                  int32
}

type Minus struct {
	decl.Query[*int32]
	X int32 `fraiseql:",accept=FQ508"`
	Y int32
}
