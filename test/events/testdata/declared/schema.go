package schema

import "github.com/fraiseql-go/fraiseql/decl"

type Customer struct {
	decl.View `fraiseql:"v_customer"`

	ID     decl.ID
	Email  string
	Orders []Order `fraiseql:",on=pk:fk_customer"`
}

type Order struct {
	decl.View `fraiseql:"v_order"`

	ID       decl.ID
	Total    decl.Decimal
	Customer Customer `fraiseql:",on=fk_customer:pk"`
}

type identified struct{ ID decl.ID }

type OrderPlaced struct {
	decl.Event[Order] `fraiseql:",mutations=placeOrder,webhook=${URL:-https://example.com/?a=b},secret=${NEW}+${OLD}"`

	identified
	Amount   decl.Decimal `fraiseql:"total"`
	Customer *struct {
		Email  string `json:"address"`
		Orders []identified
	}
	Whole   Customer `fraiseql:"customer"`
	Ignored int      `json:"-"`
}

type Repriced struct {
	_ decl.Event[Order] `fraiseql:"priceChanged,operations=updated+created,fields=total" select:"{ id, total }"`
}
