package client

import (
	"encoding/json"
	"fmt"
	"strconv"

	"github.com/fraiseql-go/fraiseql/client/internal/wire"
)

// Null returns the pointer that is sent as null, whereas nil is left out. It is recognised by its address, so pass it on as it is,
// and do not write through it.
//
//	api.EditTask(ctx, c, api.TaskEdit{Id: id, Note: client.Null[string]()})
func Null[T any]() *T { return &wire.Null[T]()[0] }

// NullList returns the slice that is sent as null, whereas nil is left out and any other empty slice is sent as [].
func NullList[T any]() []T { return wire.Null[T]()[:0:0] }

// BigInt is a value of the scalar BigInt, which is a string in JSON.
type BigInt int64

// MarshalJSON returns the number as a string.
func (n BigInt) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `"%d"`, n), nil }

// UnmarshalJSON reads an integer, or a string that holds one.
func (n *BigInt) UnmarshalJSON(text []byte) error {
	var number json.Number
	if err := json.Unmarshal(text, &number); err != nil || number == "" {
		return err
	}
	value, err := strconv.ParseInt(number.String(), 10, 64)
	*n = BigInt(value)
	return err
}
