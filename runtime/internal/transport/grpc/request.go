package grpc

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/translate"
)

// decode converts a request message to a call.
func decode(api *surface.API, method *protoapi.Method, wire []byte) (*translate.Request, *input.Error) {
	if err := checkSize(method.Request.Desc, wire, api.Declared.Policy.Limits.MaxBodyBytes); err != nil {
		return nil, err
	}
	msg := dynamicpb.NewMessage(method.Request.Desc)
	if err := proto.Unmarshal(wire, msg); err != nil {
		return nil, input.Errorf("the message is not a valid %s: %v", method.Request.Name, err)
	}
	variables, err := decodeMessage(method.Request, msg, 0)
	if err != nil {
		return nil, err
	}
	req := &translate.Request{Call: method.Call, Variables: input.Marshal(variables)}
	if mask := method.Request.Mask; mask != nil {
		paths := msg.Get(mask.Desc).Message().Get(mask.Desc.Message().Fields().ByName("paths")).List()
		for i := range paths.Len() {
			path, err := decodePath(api, method.Result.Message, paths.Get(i).String())
			if err != nil {
				return nil, err.In(mask.Name)
			}
			req.Fields = append(req.Fields, path)
		}
	}
	return req, nil
}

// decodePath converts a path of a FieldMask to GraphQL names. In protobuf the member of a union is a step of the path, and
// in GraphQL it is not.
func decodePath(api *surface.API, m *protoapi.Message, path string) (keys []string, _ *input.Error) {
	for name := range strings.SplitSeq(path, ".") {
		for m != nil && m.Form == protoapi.List {
			m = m.Fields[0].Message
		}
		switch {
		case m == nil:
			return nil, input.Errorf("%s continues past a field that has no subfields", input.Quote(path))
		case len(keys) > api.Declared.Policy.Limits.MaxDepth:
			return keys, nil // the planner will refuse this depth
		case name == "*":
			keys, m = append(keys, name), nil
			continue
		}
		i := slices.IndexFunc(m.Fields, func(f *protoapi.Field) bool { return f.Name == name && f.Key != "" })
		if i < 0 {
			suggestion := translate.Suggest(api, name, m.Fields, func(f *protoapi.Field) string { return f.Name })
			return nil, input.Errorf("%s has no field %s%s", m.Name, input.Quote(name), suggestion)
		}
		if m.Form != protoapi.Union {
			keys = append(keys, m.Fields[i].Key)
		}
		m = m.Fields[i].Message
	}
	return keys, nil
}

// decodeMessage converts a message to a value that [input.Marshal] accepts. Protobuf has no null, so a message lists in its
// field Nulls the fields and items that are to be null.
func decodeMessage(m *protoapi.Message, msg protoreflect.Message, depth int) (value any, err *input.Error) {
	switch {
	case depth > input.MaxDepth:
		return nil, input.TooDeep()
	case len(msg.GetUnknown()) > 0: // ignoring a condition or an argument would do something other than the client asked
		return nil, input.Errorf("%s has a field that this server does not know; generate the client from the current .proto", m.Name)
	}
	nulls := map[string]bool{}
	if m.Nulls != nil {
		list := msg.Get(m.Nulls.Desc).List()
		for i := range list.Len() {
			nulls[list.Get(i).String()] = true
		}
	}
	if m.Form == protoapi.List {
		value, err = decodeItems(m.Fields[0], msg, nulls, depth)
	} else {
		value, err = decodeFields(m, msg, nulls, depth)
	}
	if err != nil {
		return nil, err
	}
	if len(nulls) > 0 {
		unused := slices.Min(slices.Collect(maps.Keys(nulls)))
		return nil, input.Errorf("%s is not a field or item that can be null here", input.Quote(unused)).In(m.Nulls.Name)
	}
	return value, nil
}

// decodeFields converts a message to an object. It deletes from nulls the names that it uses.
func decodeFields(m *protoapi.Message, msg protoreflect.Message, nulls map[string]bool, depth int) (object input.Object, _ *input.Error) {
	for _, f := range m.Fields {
		set, null := msg.Has(f.Desc), nulls[f.Name]
		switch {
		case f.Key == "":
		case set && null:
			return nil, input.Errorf("it is set, and also named in %s", m.Nulls.Name).In(f.Name)
		case null:
			delete(nulls, f.Name)
			object.Add(f.Key, nil)
		case set:
			value, err := decodeValue(f, msg.Get(f.Desc), depth)
			if err != nil {
				return nil, err.In(f.Name)
			}
			object.Add(f.Key, value)
		}
	}
	return object, nil
}

// decodeItems converts a message that wraps a list to the list. It deletes from nulls the names that it uses.
func decodeItems(f *protoapi.Field, msg protoreflect.Message, nulls map[string]bool, depth int) (_ []any, err *input.Error) {
	list := msg.Get(f.Desc).List()
	items := make([]any, list.Len())
	for i := range items {
		if len(nulls) > 0 && nulls[itemName(f, i)] {
			delete(nulls, itemName(f, i))
			continue
		}
		items[i], err = decodeValue(f, list.Get(i), depth)
		if err != nil {
			return nil, err.At(i)
		}
	}
	return items, nil
}

// itemName returns the name by which Nulls refers to an item of a list.
func itemName(f *protoapi.Field, i int) string { return f.Name + "." + strconv.Itoa(i) }

// decodeValue converts one value of a field.
func decodeValue(f *protoapi.Field, v protoreflect.Value, depth int) (any, *input.Error) {
	switch f.Kind {
	case protoreflect.MessageKind:
		return decodeMessage(f.Message, v.Message(), depth+1)
	case protoreflect.EnumKind:
		for _, value := range f.Enum.Values[1:] { // the first is UNSPECIFIED, which GraphQL does not have
			if value.Number == int32(v.Enum()) {
				return value.Key, nil
			}
		}
		return nil, input.Errorf("%d is not a value of %s", v.Enum(), f.Enum.Name)
	case protoreflect.BoolKind:
		return v.Bool(), nil
	case protoreflect.Int32Kind, protoreflect.Int64Kind:
		return scalar.Number(strconv.FormatInt(v.Int(), 10)), nil
	case protoreflect.DoubleKind:
		return decodeFloat(v.Float()), nil
	}
	if !f.JSON {
		return v.String(), nil
	}
	if err := json.Unmarshal([]byte(v.String()), new(json.RawMessage)); err != nil {
		return nil, input.Errorf("the text is not JSON: %v", err)
	}
	return input.JSON(v.String()), nil
}

// decodeFloat converts a number. The values that JSON lacks become strings, spelled as PostgreSQL spells them.
func decodeFloat(f float64) any {
	switch {
	case math.IsNaN(f):
		return "NaN"
	case math.IsInf(f, 1):
		return "Infinity"
	case math.IsInf(f, -1):
		return "-Infinity"
	}
	return scalar.Number(strconv.FormatFloat(f, 'g', -1, 64))
}
