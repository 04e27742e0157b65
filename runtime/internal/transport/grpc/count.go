package grpc

import (
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// checkSize refuses a message that has too many values, or nests too deeply. It runs before the message is unmarshaled,
// because two bytes on the wire can take hundreds in memory.
func checkSize(desc protoreflect.MessageDescriptor, wire []byte, maxBodyBytes int) *input.Error {
	maxValues := max(maxBodyBytes, 1<<20) / 16
	values, depth := count(desc, wire, 0)
	switch {
	case depth > input.MaxDepth+1:
		return input.TooDeep()
	case values > maxValues:
		return input.Errorf("the message has more than %d values", maxValues)
	}
	return nil
}

// count returns the number of values in a message, and the greatest depth at which there is one. It stops at malformed
// bytes, which Unmarshal reports later.
func count(desc protoreflect.MessageDescriptor, wire []byte, depth int) (values, deepest int) {
	for deepest = depth; len(wire) > 0 && deepest <= input.MaxDepth+1; values++ {
		number, kind, size := protowire.ConsumeField(wire)
		if size < 0 {
			break
		}
		if f := desc.Fields().ByNumber(number); f != nil && kind == protowire.BytesType {
			content, _ := protowire.ConsumeBytes(wire[tagSize(wire):])
			switch f.Kind() {
			case protoreflect.MessageKind:
				inner, reached := count(f.Message(), content, depth+1)
				values, deepest = values+inner, max(deepest, reached)
			case protoreflect.StringKind:
			case protoreflect.DoubleKind:
				values += len(content) / 8
			default: // packed varints: each has exactly one byte whose high bit is clear
				for _, b := range content {
					values += int(^b >> 7)
				}
			}
		}
		wire = wire[size:]
	}
	return values, deepest
}

func tagSize(wire []byte) int {
	_, _, size := protowire.ConsumeTag(wire)
	return size
}
