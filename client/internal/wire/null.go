package wire

import (
	"reflect"
	"sync"
)

// nulls maps each type T to the *[1]T whose address stands for null.
var nulls sync.Map

// Null returns the array whose address stands for null, in a pointer to T and in an empty slice of T.
func Null[T any]() *[1]T {
	null, _ := nulls.LoadOrStore(reflect.TypeFor[T](), new([1]T))
	return null.(*[1]T)
}

// isNull reports whether a pointer or a slice was made from [Null].
func isNull(v reflect.Value) bool {
	null, ok := nulls.Load(v.Type().Elem())
	return ok && reflect.ValueOf(null).Pointer() == v.Pointer()
}
