package schema

import (
	"github.com/google/uuid"

	"github.com/fraiseql-go/fraiseql/decl"
)

// SendMoney moves an amount between two accounts.
type SendMoney struct {
	decl.Mutation[Receipt] `fraiseql:"fn_transfer,operation=create"`

	From   uuid.UUID
	To     uuid.UUID    `validate:"nefield=From"`
	Amount decl.Decimal `validate:"gt=0"`
	Memo   *string      `validate:"max=200"`
}

// Receipt has the balances that a transfer left.
type Receipt struct {
	TransferID  uuid.UUID
	FromBalance decl.Decimal
	ToBalance   decl.Decimal
	Transfer    Transfer `fraiseql:",on=transferId:id"`
}

// PlaceOrder takes products from stock and pays for them.
type PlaceOrder struct {
	decl.Mutation[Confirmation] `fraiseql:",operation=create,errors=OutOfStock+InsufficientFunds"`

	AccountID uuid.UUID
	Lines     []LineInput `validate:"min=1,max=100"`
}

// LineInput asks for some of a product.
type LineInput struct {
	ProductID decl.ID
	Quantity  int `fraiseql:",default=1" validate:"min=1"`
}

// Confirmation is an order and what it cost.
type Confirmation struct {
	Order Order
	Total decl.Decimal
}

// OutOfStock says how much is left of the first product that an order wants too much of.
type OutOfStock struct {
	decl.Error `fraiseql:"conflict:out_of_stock"`

	ProductID decl.ID
	Available int
}

// InsufficientFunds says how much the account lacks for the first payment that it cannot make.
type InsufficientFunds struct {
	decl.Error `fraiseql:"validation:insufficient_funds"`

	Shortfall decl.Decimal
}

// ArchiveOrders hides old orders, and counts them.
type ArchiveOrders struct {
	decl.Mutation[int] `fraiseql:",operation=update"`

	DaysOld int `validate:"min=0"`
}

// OpenAccounts opens all of the accounts, or none.
type OpenAccounts struct {
	decl.Mutation[Opened] `fraiseql:",operation=create"`

	Accounts []AccountInput
}

// AccountInput describes a new account.
type AccountInput struct {
	OwnerID uuid.UUID
	Name    string `validate:"notblank,max=100"`
}

// Opened has the ids of new accounts.
type Opened struct {
	Items []uuid.UUID
}

// Login starts a session. Five failures in a row lock the customer out.
type Login struct {
	decl.Mutation[LoginResult] `fraiseql:",on_failure=commit,cascade=false"`

	Email    string
	Password string
}

// LoginResult is a session, or why there is none.
type LoginResult struct {
	decl.Union

	Success *LoginSuccess
	Error   *LoginError
}

// LoginSuccess is a new session.
type LoginSuccess struct {
	Token    string
	Customer Customer
}

// LoginError is a refusal.
type LoginError struct {
	Code    Refusal
	Message string
}

// Refusal is why a login failed.
type Refusal string

// The refusals.
const (
	WrongCredentials Refusal = "wrong credentials"
	Locked           Refusal = "locked"
)

// SearchProducts finds products by a part of their name.
type SearchProducts struct {
	decl.Query[ProductPage]

	Text   string
	Limit  int `fraiseql:",default=20" validate:"min=0,max=100"`
	Offset int `fraiseql:",default=0" validate:"min=0"`
}

// ProductPage is some of what a search found.
type ProductPage struct {
	Items      []Product
	TotalCount int
	HasMore    bool
}
