package artifact

import (
	"fmt"
	"reflect"
	"strings"
)

// holes returns the path of the first null in a list or a map, or of the first type that is not well formed, or "". The
// compiler writes neither, and nothing that reads a schema expects them.
func holes(v reflect.Value) string {
	switch v.Kind() {
	case reflect.String:
		if v.Type() == typeRef && !TypeRef(v.String()).Valid() {
			return fmt.Sprintf(" is %.60q, which is no type", v.String())
		}
	case reflect.Pointer:
		return holes(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			if found := holesOfItem(v.Index(i)); found != "" {
				return fmt.Sprintf("[%d]%s", i, found)
			}
		}
	case reflect.Map:
		for items := v.MapRange(); items.Next(); {
			if found := holesOfItem(items.Value()); found != "" {
				return fmt.Sprintf("[%v]%s", items.Key(), found)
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

var typeRef = reflect.TypeFor[TypeRef]()

func holesOfItem(v reflect.Value) string {
	if v.Kind() == reflect.Pointer && v.IsNil() {
		return " is null"
	}
	return holes(v)
}
