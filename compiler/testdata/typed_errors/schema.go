package schema

import (
	"encoding/json"

	"github.com/fraiseql-go/fraiseql/decl"
)

// OutOfStock says what is left.
type OutOfStock struct {
	decl.Error `fraiseql:"conflict:out_of_stock"`

	SKU       string
	Available int `fraiseql:",key=left"`
	Elsewhere []Shelf
}

type Shelf struct {
	Store string
}

type Declined struct {
	decl.Error `fraiseql:",name=CardDeclined"`
}

// MutationFailure has the name that the interface of errors would have.
type MutationFailure struct {
	Note json.RawMessage
}

type PlaceOrder struct {
	decl.Mutation[MutationFailure] `fraiseql:"fn_place_order,errors=OutOfStock+CardDeclined"`

	SKU string
}
