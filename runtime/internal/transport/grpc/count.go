package grpc

import (
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// checkSize comes before a message is taken apart, since two bytes of it can become hundreds.
func checkSize(desc protoreflect.MessageDescriptor, wire []byte, maxBodyBytes int) *input.Error {
	most := max(maxBodyBytes, 1<<20) / 16
	switch values, depth := count(desc, wire, 0); {
	case depth > input.MaxDepth+1:
		return input.TooDeep()
	case values > most:
		return input.Errorf("the message has more than %d values", most)
	}
	return nil
}

// count returns the values in a message, and how deep they go. What is malformed is left for Unmarshal to report.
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
			default: // packed varints, each of which has one byte without the high bit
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
