package schema

import (
	"github.com/google/uuid"

	"github.com/fraiseql-go/fraiseql/decl"
)

type User struct {
	decl.View

	ID    decl.ID
	OrgID int32
	Email string
}

type UserByEmail struct {
	decl.Lookup[*User] `fraiseql:"user"`

	Address string `fraiseql:",matches=email" validate:"email"`
}

type Users struct {
	decl.Lookup[[]User] `fraiseql:",list_args=where+orderBy,where_input"`

	OrgID  *int32
	Tenant uuid.UUID
	Limit  int32 `fraiseql:",default=20"`
}
