package schema

import "github.com/fraiseql-go/fraiseql/decl"

type SignUp struct {
	decl.Mutation[Member] `validate:"required"`

	Input Form
	Home  Address `fraiseql:",default={zip: \"1\"}"`
	User  string  `fraiseql:",inject=jwt:sub" validate:"uuid"`
}

// Member is only an object type.
type Member struct {
	Name string `validate:"max=10"`
	Home Address
}

// Address is both an object type and an input, so its rule is enforced.
type Address struct {
	ZIP string `validate:"len=5"`
}

type Secrets struct {
	Password string `fraiseql:"secret"`
}

type Form struct {
	Secrets `validate:"required"`

	// These name other fields by their Go names, and are right.
	Repeat   string    `validate:"eqfield=Password"`
	Office   *Address  `validate:"required_without=Others"`
	Postcode string    `validate:"nefield=Office.ZIP"`
	Others   []Address `validate:"unique=ZIP"`

	Email  string   `validate:"emial,max=x"`
	Age    int      `validate:"email"`
	Tags   []string `validate:"alpha"`
	Avatar string   `validate:"image"`
	Until  int      `validate:"gtfield=Agee"`
	Spaced string   `Validate:"email"`
	Hidden string   `fraiseql:"-" validate:"email"`
	Backup string   `validation:"email"`
	Nick   string   `binding:"required"`
	Motto  string   `binding:"required" validate:""`
	Notes  string   `fraiseql:",accept=FQ216,FQ409"`
}
