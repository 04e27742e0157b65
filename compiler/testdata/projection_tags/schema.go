package schema

import "github.com/fraiseql-go/fraiseql/decl"

type Order struct {
	decl.View `fraiseql:"v_order,projection=orders" projection_indexes:"total DESC; status, total" projection_policy:"status <> 'draft'"`
	ID        decl.ID
	Status    string
}

type OrderTotal struct {
	decl.View `fraiseql:",projection"`
	ID        decl.ID
	Total     int32
}
