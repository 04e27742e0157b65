package schema

import "github.com/fraiseql-go/fraiseql/decl"

type Product struct {
	decl.View `fraiseql:"v_item"`

	ID int
}

type Joined struct {
	decl.Error `fraiseql:"conflict:joined,roles=staff"`

	ProductID int
	Product   Product `fraiseql:",on=productId:id"`
}
