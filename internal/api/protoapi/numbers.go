package protoapi

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
)

// number is a stored format: clients are compiled with what it gives.
//
// It depends on nothing but a name and how the value is encoded, so no record of earlier schemas is needed, and a field
// whose encoding changes is a new field to an old client, which would otherwise misread it. The range is as wide as a tag
// of four bytes allows, since a field that takes the number of one that was removed cannot be noticed.
func number(name, encoding string) int32 {
	const least, limit = 20_000, 1 << 25
	sum := sha256.Sum256([]byte(name + ":" + encoding))
	return int32(least + binary.BigEndian.Uint64(sum[:])%(limit-least))
}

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

// Problem is what keeps a schema from being served.
type Problem struct {
	Clash         bool
	Message, Mend string
}

// assign numbers what has no number yet, and reports where two are the same.
func (b *builder) assign() {
	unused := maps.Clone(b.policy.Numbers)
	settle := func(owner string, taken map[int32]string, e *Element, encoding string) {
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
				Mend:    fmt.Sprintf("give the one that clients do not use yet another under [grpc.numbers], as in %s = 100", name)})
		}
		taken[e.Number] = name
	}
	for _, m := range b.file.Messages {
		taken := map[int32]string{}
		for _, f := range m.Fields {
			settle(m.Name, taken, &f.Element, f.encoding())
		}
	}
	for _, e := range b.file.Enums {
		taken := map[int32]string{}
		for _, v := range e.Values[1:] {
			settle(e.Name, taken, v, "value")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(unused)) {
		b.problems = append(b.problems, Problem{Message: name + " is no field or value whose number can be chosen",
			Mend: "spell it as `fraiseql schema --format proto` does, or remove it"})
	}
}
