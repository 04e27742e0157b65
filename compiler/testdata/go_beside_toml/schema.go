package schema

// Message has no marker; the TOML file refers to it, as an object and as an input.
type Message struct {
	Name string
	Size *string `fraiseql:"-"`
}

type Unused struct{ C chan int }
