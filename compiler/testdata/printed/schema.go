package schema

import (
	"github.com/fraiseql-go/fraiseql/decl"
)

type Plan string

const (
	PlanFree Plan = "FREE"
	// Paid.
	//
	// Deprecated: Closed to new users.
	PlanPro Plan = "PRO"
)

// User is someone who can log in.
type User struct {
	decl.View `fraiseql:"app.v_user,roles=staff+guest,accept=FQ404,bypass_rls,by_id=-,list=people"`

	ID   decl.ID
	Plan Plan
	// In cents.
	//
	// Deprecated: No longer supported
	Salary *int `fraiseql:",roles=staff,key=pay"`
}

type Login struct {
	Password string  `fraiseql:",secret" validate:"min=8,max=72"`
	Note     *string "fraiseql:\",default=\\\"a, \\\\\\\"b\\\\\\\" `c`\\\"\""
	Level    *int    `fraiseql:",roles=staff,param=$3"`
}

type Users struct {
	decl.Lookup[[]User] `fraiseql:",roles=staff,list_args=,where_input"`

	Plans  *[]Plan `fraiseql:",matches=plan,default=[\"FREE\"]"`
	Tenant decl.ID `fraiseql:",inject=jwt:org.id"`
}

type Count struct {
	decl.Query[int] `fraiseql:"fn_count,bypass_rls"`
}

type SignUp struct {
	decl.Mutation[*User] `fraiseql:"fn_sign_up,roles=guest,operation=create,cascade=auto,on_failure=commit"`

	Login *Login `fraiseql:",default={password: \"12345678\"}"`
}
