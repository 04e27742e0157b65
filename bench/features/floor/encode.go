package floor

import (
	"slices"
	"strconv"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// An encoder writes an answer straight from PostgreSQL's text, with no values in between.
type encoder interface {
	object(name string)
	list(name string)
	item() // begins an object in a list
	end()  // ends the innermost object or list
	text(name string, value []byte)
	number(name string, digits []byte)
	boolean(name string, value bool)
	written() []byte // the answer so far
	finish() []byte
}

type jsonEncoder struct{ buf, closers []byte }

func newJSON(buf []byte) *jsonEncoder { return &jsonEncoder{buf: append(buf, '{')} }

func (e *jsonEncoder) comma() {
	last := e.buf[len(e.buf)-1]
	if last != '{' && last != '[' {
		e.buf = append(e.buf, ',')
	}
}

func (e *jsonEncoder) key(name string) {
	e.comma()
	e.buf = append(append(append(e.buf, '"'), name...), '"', ':')
}

func (e *jsonEncoder) open(opener, closer byte) {
	e.buf, e.closers = append(e.buf, opener), append(e.closers, closer)
}

func (e *jsonEncoder) object(name string) { e.key(name); e.open('{', '}') }
func (e *jsonEncoder) list(name string)   { e.key(name); e.open('[', ']') }
func (e *jsonEncoder) item()              { e.comma(); e.open('{', '}') }
func (e *jsonEncoder) written() []byte    { return e.buf }
func (e *jsonEncoder) finish() []byte     { return append(e.buf, '}') }

func (e *jsonEncoder) end() {
	last := len(e.closers) - 1
	e.buf, e.closers = append(e.buf, e.closers[last]), e.closers[:last]
}

func (e *jsonEncoder) text(name string, value []byte) {
	e.key(name)
	if slices.ContainsFunc(value, func(c byte) bool { return c < ' ' || c == '"' || c == '\\' }) {
		e.buf = gjson.AppendJSONString(e.buf, string(value))
		return
	}
	e.buf = append(append(append(e.buf, '"'), value...), '"')
}

func (e *jsonEncoder) number(name string, digits []byte) {
	e.key(name)
	e.buf = append(e.buf, digits...)
}

func (e *jsonEncoder) boolean(name string, value bool) {
	e.key(name)
	e.buf = strconv.AppendBool(e.buf, value)
}

// A protoEncoder writes a message of fraiseql's .proto file, from which it takes only the numbers of fields.
type protoEncoder struct {
	buf  []byte
	open []level
}

// A level is a message or a repeated field that has not ended.
type level struct {
	fields protoreflect.FieldDescriptors
	list   protoreflect.FieldDescriptor // nil for a message
	start  int                          // where the message's length goes
}

func newProto(buf []byte, message protoreflect.MessageDescriptor) *protoEncoder {
	return &protoEncoder{buf, append(make([]level, 0, 8), level{fields: message.Fields()})}
}

func (e *protoEncoder) top() level { return e.open[len(e.open)-1] }

func (e *protoEncoder) field(name string) protoreflect.FieldDescriptor {
	return e.top().fields.ByJSONName(name)
}

func (e *protoEncoder) message(field protoreflect.FieldDescriptor) {
	e.buf = protowire.AppendTag(e.buf, field.Number(), protowire.BytesType)
	e.open = append(e.open, level{fields: field.Message().Fields(), start: len(e.buf)})
}

func (e *protoEncoder) object(name string) { e.message(e.field(name)) }
func (e *protoEncoder) list(name string)   { e.open = append(e.open, level{list: e.field(name)}) }
func (e *protoEncoder) item()              { e.message(e.top().list) }
func (e *protoEncoder) written() []byte    { return e.buf }
func (e *protoEncoder) finish() []byte     { return e.buf }

func (e *protoEncoder) end() {
	ended := e.top()
	e.open = e.open[:len(e.open)-1]
	if ended.list == nil {
		var length [10]byte
		e.buf = slices.Insert(e.buf, ended.start, protowire.AppendVarint(length[:0], uint64(len(e.buf)-ended.start))...)
	}
}

func (e *protoEncoder) text(name string, value []byte) {
	e.buf = protowire.AppendBytes(protowire.AppendTag(e.buf, e.field(name).Number(), protowire.BytesType), value)
}

func (e *protoEncoder) varint(name string, value uint64) {
	e.buf = protowire.AppendVarint(protowire.AppendTag(e.buf, e.field(name).Number(), protowire.VarintType), value)
}

func (e *protoEncoder) number(name string, digits []byte) {
	value, _ := strconv.ParseInt(string(digits), 10, 64) // PostgreSQL printed an integer
	e.varint(name, uint64(value))
}

func (e *protoEncoder) boolean(name string, value bool) { e.varint(name, protowire.EncodeBool(value)) }
