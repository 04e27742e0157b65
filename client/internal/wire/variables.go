package wire

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"strings"
)

// Variables encodes the variables that generated code passes. genqlient writes null for each pointer and slice that is nil, and no
// setting changes that for a whole schema. So Variables encodes as genqlient does, and then corrects the result: a field that is nil
// is left out, and one that was made from [Null] becomes null.
func Variables(variables any) (json.RawMessage, error) {
	text, err := json.Marshal(variables)
	if err != nil {
		return nil, fmt.Errorf("encoding the variables: %w", err)
	}
	return correct(reflect.ValueOf(variables), text), nil
}

// correct returns text, which is the JSON of v, with those corrections. It leaves maps and raw JSON alone, since a null in a value
// of the scalar JSON is data.
func correct(v reflect.Value, text json.RawMessage) json.RawMessage {
	if isNillable(v) && isNull(v) {
		return json.RawMessage("null")
	}
	switch v.Kind() {
	case reflect.Pointer:
		return correct(v.Elem(), text)
	case reflect.Slice:
		var items []json.RawMessage
		if v.Type().Elem().Kind() != reflect.Uint8 && json.Unmarshal(text, &items) == nil && len(items) == v.Len() {
			for i := range items {
				items[i] = correct(v.Index(i), items[i])
			}
			text, _ = json.Marshal(items) // each item is valid JSON
		}
	case reflect.Struct:
		var members map[string]json.RawMessage
		if json.Unmarshal(text, &members) == nil && len(members) > 0 {
			correctMembers(v, members)
			text, _ = json.Marshal(members)
		}
	}
	return text
}

func correctMembers(v reflect.Value, members map[string]json.RawMessage) {
	for field, value := range v.Fields() {
		name := memberName(field, members)
		switch {
		case !field.IsExported() || members[name] == nil:
		case isNillable(value) && value.IsNil():
			delete(members, name)
		default:
			members[name] = correct(value, members[name])
		}
	}
}

// memberName returns the name that a field has in JSON. A field whose binding has a marshaler is tagged "-", and is written by a
// generated method. Its Go name is then all there is to go by.
func memberName(field reflect.StructField, members map[string]json.RawMessage) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	if name != "-" {
		return name
	}
	for name := range maps.Keys(members) {
		if strings.EqualFold(strings.ReplaceAll(name, "_", ""), strings.ReplaceAll(field.Name, "_", "")) {
			return name
		}
	}
	return ""
}

func isNillable(v reflect.Value) bool {
	return v.Kind() == reflect.Pointer || v.Kind() == reflect.Slice
}
