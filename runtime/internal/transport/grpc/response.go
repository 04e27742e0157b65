package grpc

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// encode converts the body of a success to the method's response message. It fails only for a query, when a stored value
// does not fit its field.
func encode(method *protoapi.Method, body []byte) (*dynamicpb.Message, *input.Error) {
	m, value := method.Response, gjson.ParseBytes(body)
	msg := dynamicpb.NewMessage(m.Desc)
	if !method.Call.IsMutation() {
		return msg, set(msg, m, method.Result, value)
	}
	// The mutation has committed, so a value that does not fit must not turn it into an error.
	setFieldsThatFit(msg, m, value)
	if method.Result.Message != nil {
		typename := cmp.Or(value.Get("entity.__typename").Str, method.Call.Result.Name())
		msg.Set(m.ByKey("entityType").Desc, protoreflect.ValueOfString(typename))
	}
	return msg, nil
}

// setFieldsThatFit sets the message's fields from a JSON object. It leaves out a value that does not fit, and adds a warning
// if the message has a field for those. A cascade that does not fit is replaced by invalidateAll.
func setFieldsThatFit(msg protoreflect.Message, m *protoapi.Message, object gjson.Result) {
	for key, value := range object.ForEach {
		f := m.ByKey(key.Str)
		if f == nil {
			continue
		}
		err := set(msg, m, f, value)
		if err == nil {
			continue
		}
		msg.Clear(f.Desc)
		if key.Str == "cascade" {
			_ = set(msg, m, f, invalidateAll)
		}
		if warnings := m.ByKey("warnings"); warnings != nil {
			msg.Mutable(warnings.Desc).List().Append(protoreflect.ValueOfString(err.Error()))
		}
	}
}

// invalidateAll is a cascade that says that anything may have changed.
var invalidateAll = gjson.Parse(`{"invalidations":[{"strategy":"INVALIDATE","scope":"ALL"}],"metadata":{"truncated":true}}`)

// fill sets a message's fields from a JSON value.
func fill(msg protoreflect.Message, m *protoapi.Message, value gjson.Result) *input.Error {
	switch m.Form {
	case protoapi.List:
		return set(msg, m, m.Fields[0], value)
	case protoapi.Union:
		if f := m.ByKey(value.Get("__typename").Str); f != nil {
			return set(msg, m, f, value)
		}
		return nil
	}
	for key, member := range value.ForEach {
		if f := m.ByKey(key.Str); f != nil {
			if err := set(msg, m, f, member); err != nil {
				return err
			}
		}
	}
	return nil
}

// set sets one field from a JSON value. Protobuf cannot tell a null list from an empty one, nor hold a null item, so those
// are named in the message's field Nulls.
func set(msg protoreflect.Message, m *protoapi.Message, f *protoapi.Field, value gjson.Result) *input.Error {
	markNull := func(name string) {
		if m.Nulls != nil {
			msg.Mutable(m.Nulls.Desc).List().Append(protoreflect.ValueOfString(name))
		}
	}
	switch {
	case value.Type == gjson.Null && f.Repeated:
		markNull(f.Name)
	case value.Type == gjson.Null:
	case !f.Repeated:
		v, err := convert(f, msg.NewField(f.Desc), value)
		if err != nil {
			return err.In(f.Name)
		}
		msg.Set(f.Desc, v)
	default:
		items := msg.Mutable(f.Desc).List()
		for _, item := range value.ForEach {
			if item.Type == gjson.Null {
				markNull(itemName(f, items.Len()))
				items.Append(items.NewElement())
				continue
			}
			v, err := convert(f, items.NewElement(), item)
			if err != nil {
				return err.At(items.Len()).In(f.Name)
			}
			items.Append(v)
		}
	}
	return nil
}

// convert returns a JSON value as a value of the field. v is a new, empty value of the field, which convert fills in if it
// is a message. A number may come as a JSON string.
func convert(f *protoapi.Field, v protoreflect.Value, value gjson.Result) (protoreflect.Value, *input.Error) {
	text := value.Raw
	if value.Type == gjson.String && !f.JSON {
		text = value.Str
	}
	switch f.Kind {
	case protoreflect.MessageKind:
		return v, fill(v.Message(), f.Message, value)
	case protoreflect.StringKind:
		return protoreflect.ValueOfString(strings.ToValidUTF8(text, "\uFFFD")), nil
	case protoreflect.BoolKind:
		return protoreflect.ValueOfBool(value.Bool()), nil
	case protoreflect.EnumKind:
		for _, e := range f.Enum.Values {
			if e.Key == text {
				return protoreflect.ValueOfEnum(protoreflect.EnumNumber(e.Number)), nil
			}
		}
	case protoreflect.Int32Kind:
		if n, err := strconv.ParseInt(text, 10, 32); err == nil {
			return protoreflect.ValueOfInt32(int32(n)), nil
		}
	case protoreflect.Int64Kind:
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			return protoreflect.ValueOfInt64(n), nil
		}
	case protoreflect.DoubleKind:
		if n, err := strconv.ParseFloat(text, 64); err == nil {
			return protoreflect.ValueOfFloat64(n), nil
		}
	}
	return v, input.Errorf("the stored value does not fit the type %s", f.Kind)
}
