package protoapi

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
)

// number returns the number of a field or enum value. It is a stored format, because clients are compiled with its
// results.
//
// It depends only on the name and the encoding, so no record of earlier schemas is needed. A field whose encoding
// changes gets a new number, and so an old client ignores it rather than misreading it. The range is as wide as a
// four-byte tag allows, because nothing can detect a new field that takes the number of a removed one.
func number(name, encoding string) int32 {
	const least, limit = 20_000, 1 << 25
	sum := sha256.Sum256([]byte(name + ":" + encoding))
	return int32(least + binary.BigEndian.Uint64(sum[:])%(limit-least))
}

// encoding describes how the field is encoded on the wire. It is an input to number, and so must never change.
func (f *Field) encoding() (text string) {
	switch {
	case f.JSON:
		text = "json"
	case f.Message != nil && f.Message.Form == List:
		text = "list of " + f.Message.Fields[0].encoding()
	default:
		text = f.Kind.String()
	}
	if f.Repeated {
		return "repeated " + text
	}
	return text
}

// Problem is something that prevents a schema from being served over gRPC.
type Problem struct {
	Clash        bool // two things need the same name or number
	Message, Fix string
}

// assignNumbers numbers every field and enum value that has no number yet. It reports duplicate numbers, and entries of
// [grpc.numbers] that match nothing.
func (b *builder) assignNumbers() {
	unused := maps.Clone(b.policy.Numbers)
	assign := func(owner string, taken map[int32]string, e *Element, encoding string) {
		name := owner + "." + e.Name
		if e.Number == 0 {
			e.Number = b.policy.Numbers[name]
			if e.Number == 0 {
				e.Number = number(e.Key, encoding)
			}
			delete(unused, name)
		}
		if other, clash := taken[e.Number]; clash {
			b.problems = append(b.problems, Problem{Clash: true,
				Message: fmt.Sprintf("the gRPC number %d is needed by both %s and %s", e.Number, other, name),
				Fix:     fmt.Sprintf("choose another number for the one that clients do not use yet, under [grpc.numbers], as in %s = 100", name)})
		}
		taken[e.Number] = name
	}
	for _, m := range b.file.Messages {
		taken := map[int32]string{}
		for _, f := range m.Fields {
			assign(m.Name, taken, &f.Element, f.encoding())
		}
	}
	for _, e := range b.file.Enums {
		taken := map[int32]string{}
		for _, v := range e.Values[1:] {
			assign(e.Name, taken, v, "value")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		b.problems = append(b.problems, Problem{Message: name + " is no field or value whose number can be chosen",
			Fix: "spell it as `fraiseql schema --format proto` does, or remove it"})
	}
}
