package artifact

import (
	"fmt"
	"reflect"
	"strings"
)

// holes returns the path of the first null in a list or a map, or of the first type that is not well formed, or "". The
// compiler writes neither, and nothing that reads a schema expects them.
func holes(v reflect.Value) string {
	item := func(name any, v reflect.Value) string {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			return fmt.Sprintf("[%v] is null", name)
		}
		if found := holes(v); found != "" {
			return fmt.Sprintf("[%v]%s", name, found)
		}
		return ""
	}
	switch v.Kind() {
	case reflect.String:
		if t := TypeRef(v.String()); v.Type() == reflect.TypeFor[TypeRef]() && !t.Valid() {
			return fmt.Sprintf(" is %.60q, which is no type", t)
		}
	case reflect.Pointer:
		return holes(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			if found := item(i, v.Index(i)); found != "" {
				return found
			}
		}
	case reflect.Map:
		for key, value := range v.Seq2() {
			if found := item(key, value); found != "" {
				return found
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if found := holes(v.Field(i)); found != "" {
				name, _, _ := strings.Cut(v.Type().Field(i).Tag.Get("json"), ",")
				return "." + name + found
			}
		}
	}
	return ""
}
