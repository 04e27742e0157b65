// Package schema declares the bank's GraphQL schema.
package schema

import (
	"time"

	"github.com/google/uuid"

	"github.com/fraiseql-go/fraiseql/decl"
)

// Customer owns accounts.
type Customer struct {
	decl.View

	ID       uuid.UUID
	Name     string
	NetWorth decl.Decimal
	Accounts []Account `fraiseql:",on=id:ownerId"`
}

// Account holds money, and is never overdrawn.
type Account struct {
	decl.View

	ID       uuid.UUID
	OwnerID  uuid.UUID
	Name     string
	Balance  decl.Decimal
	Owner    Customer   `fraiseql:",on=ownerId:id"`
	Sent     []Transfer `fraiseql:",on=id:fromId"`
	Received []Transfer `fraiseql:",on=id:toId"`
}

// Transfer is money that went from one account to another.
type Transfer struct {
	decl.View

	ID        uuid.UUID
	FromID    uuid.UUID
	ToID      uuid.UUID
	Amount    decl.Decimal
	Memo      *string
	CreatedAt time.Time
}

// Product is something to order.
type Product struct {
	decl.View

	ID    decl.ID
	Name  string
	Price decl.Decimal
	Stock int
}

// Order is a purchase that has been paid for.
type Order struct {
	decl.View

	ID        uuid.UUID
	AccountID uuid.UUID
	Lines     []OrderLine
}

// OrderLine is one product of an order, at the price that it had then.
type OrderLine struct {
	ProductID decl.ID
	Quantity  int
	Price     decl.Decimal
	Product   Product `fraiseql:",on=productId:id"`
}
