package artifact

import (
	"fmt"
	"reflect"
	"strings"
)

// findInvalid looks in v for a null in a list or map, or for a malformed TypeRef. The compiler writes neither, and the
// code that reads a schema would panic on them. It returns the path and the problem of the first that it finds, such as
// ".types[0] is null", or "" if there is none.
func findInvalid(v reflect.Value) string {
	switch v.Kind() {
	case reflect.String:
		if v.Type() == typeRefType && !TypeRef(v.String()).Valid() {
			return fmt.Sprintf(" is %.60q, which is no type", v.String())
		}
	case reflect.Pointer:
		return findInvalid(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			if found := findInvalidItem(v.Index(i)); found != "" {
				return fmt.Sprintf("[%d]%s", i, found)
			}
		}
	case reflect.Map:
		for items := v.MapRange(); items.Next(); {
			if found := findInvalidItem(items.Value()); found != "" {
				return fmt.Sprintf("[%v]%s", items.Key(), found)
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if found := findInvalid(v.Field(i)); found != "" {
				name, _, _ := strings.Cut(v.Type().Field(i).Tag.Get("json"), ",")
				return "." + name + found
			}
		}
	}
	return ""
}

var typeRefType = reflect.TypeFor[TypeRef]()

func findInvalidItem(v reflect.Value) string {
	if v.Kind() == reflect.Pointer && v.IsNil() {
		return " is null"
	}
	return findInvalid(v)
}
