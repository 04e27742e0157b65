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
	variables, err := appendMessage(nil, method.Request, msg, 0)
	if err != nil {
		return nil, err
	}
	req := &translate.Request{Call: method.Call, Variables: string(variables)}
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
			var known []string
			for _, f := range m.Fields {
				known = append(known, f.Name)
			}
			return nil, input.Errorf("%s has no field %s%s", m.Name, input.Quote(name), translate.Suggest(api, name, known))
		}
		if m.Form != protoapi.Union {
			keys = append(keys, m.Fields[i].Key)
		}
		m = m.Fields[i].Message
	}
	return keys, nil
}

// appendMessage appends a message as JSON. Protobuf has no null, so a message lists in its field Nulls the fields and items
// that are to be null.
func appendMessage(dst []byte, m *protoapi.Message, msg protoreflect.Message, depth int) (_ []byte, err *input.Error) {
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
		dst, err = appendItems(dst, m.Fields[0], msg, nulls, depth)
	} else {
		dst, err = appendFields(dst, m, msg, nulls, depth)
	}
	if err != nil {
		return nil, err
	}
	if len(nulls) > 0 {
		unused := slices.Min(slices.Collect(maps.Keys(nulls)))
		return nil, input.Errorf("%s is not a field or item that can be null here", input.Quote(unused)).In(m.Nulls.Name)
	}
	return dst, nil
}

// appendFields appends a message as a JSON object. It deletes from nulls the names that it uses.
func appendFields(dst []byte, m *protoapi.Message, msg protoreflect.Message, nulls map[string]bool, depth int) (_ []byte, err *input.Error) {
	dst = append(dst, '{')
	first := len(dst)
	for _, f := range m.Fields {
		set, null := msg.Has(f.Desc), nulls[f.Name]
		if f.Key == "" || !set && !null {
			continue
		}
		if len(dst) > first {
			dst = append(dst, ',')
		}
		dst = append(scalar.AppendQuoted(dst, f.Key), ':')
		delete(nulls, f.Name)
		switch {
		case set && null:
			err = input.Errorf("it is set, and also named in %s", m.Nulls.Name)
		case null:
			dst = append(dst, "null"...)
		default:
			dst, err = appendValue(dst, f, msg.Get(f.Desc), depth)
		}
		if err != nil {
			return nil, err.In(f.Name)
		}
	}
	return append(dst, '}'), nil
}

// appendItems appends a message that wraps a list as a JSON array. It deletes from nulls the names that it uses.
func appendItems(dst []byte, f *protoapi.Field, msg protoreflect.Message, nulls map[string]bool, depth int) (_ []byte, err *input.Error) {
	dst = append(dst, '[')
	items := msg.Get(f.Desc).List()
	for i := range items.Len() {
		if i > 0 {
			dst = append(dst, ',')
		}
		if len(nulls) > 0 && nulls[itemName(f, i)] {
			delete(nulls, itemName(f, i))
			dst = append(dst, "null"...)
			continue
		}
		dst, err = appendValue(dst, f, items.Get(i), depth)
		if err != nil {
			return nil, err.At(i)
		}
	}
	return append(dst, ']'), nil
}

// itemName returns the name by which Nulls refers to an item of a list.
func itemName(f *protoapi.Field, i int) string { return f.Name + "." + strconv.Itoa(i) }

// appendValue appends one value of a field as JSON.
func appendValue(dst []byte, f *protoapi.Field, v protoreflect.Value, depth int) ([]byte, *input.Error) {
	switch f.Kind {
	case protoreflect.MessageKind:
		return appendMessage(dst, f.Message, v.Message(), depth+1)
	case protoreflect.EnumKind:
		for _, value := range f.Enum.Values[1:] { // the first is UNSPECIFIED, which GraphQL does not have
			if value.Number == int32(v.Enum()) {
				return scalar.AppendQuoted(dst, value.Key), nil
			}
		}
		return nil, input.Errorf("%d is not a value of %s", v.Enum(), f.Enum.Name)
	case protoreflect.BoolKind:
		return strconv.AppendBool(dst, v.Bool()), nil
	case protoreflect.Int32Kind, protoreflect.Int64Kind:
		return strconv.AppendInt(dst, v.Int(), 10), nil
	case protoreflect.DoubleKind:
		return appendFloat(dst, v.Float()), nil
	}
	switch {
	case !f.JSON:
		return scalar.AppendQuoted(dst, v.String()), nil
	case !json.Valid([]byte(v.String())):
		return nil, input.Errorf("the text is not JSON: %v", json.Unmarshal([]byte(v.String()), new(json.RawMessage)))
	}
	return append(dst, v.String()...), nil
}

// appendFloat appends a number as JSON. The values that JSON lacks become strings, spelled as PostgreSQL spells them.
func appendFloat(dst []byte, f float64) []byte {
	switch {
	case math.IsNaN(f):
		return append(dst, `"NaN"`...)
	case math.IsInf(f, 1):
		return append(dst, `"Infinity"`...)
	case math.IsInf(f, -1):
		return append(dst, `"-Infinity"`...)
	}
	return strconv.AppendFloat(dst, f, 'g', -1, 64)
}
