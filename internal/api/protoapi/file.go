// Package protoapi describes an artifact's calls as Protocol Buffers services and messages.
//
// [Build] returns a [File]. [File.Print] writes it as a .proto file for clients, and [File.Describe] turns it into
// descriptors for the server.
package protoapi

import (
	"strconv"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
)

// File is one .proto file. The Desc fields of its messages and fields are set by Describe.
type File struct {
	Package  string
	Services []*Service
	Messages []*Message
	Enums    []*Enum
	// Failure is the message in the details of every status that is not OK.
	Failure *Message
}

// Service is Query or Mutation.
type Service struct {
	Name    string
	Methods []*Method
}

// Method is the gRPC method for a call.
type Method struct {
	Name              string
	Call              *surface.Call
	Request, Response *Message
	Result            *Field // the field of Response that holds the call's result
}

// Form says which JSON value a message represents.
type Form int

// The forms.
const (
	Object Form = iota
	Choice      // an object with exactly one member
	Union       // the object in whichever field is set; that field's Key is its __typename
	List        // the array in its first field
)

// Message is a message type.
type Message struct {
	Name, Doc string
	Form      Form
	Fields    []*Field
	// Nulls and Mask are among Fields, or are nil. Nulls names the values that are null, since an unset field means
	// something else. Mask is a request's read_mask.
	Nulls, Mask *Field
	Desc        protoreflect.MessageDescriptor

	oneof string // the name of the oneof in a Choice or a Union
	byKey map[string]*Field
}

// ByKey returns the field for a JSON key, or nil.
func (m *Message) ByKey(key string) *Field { return m.byKey[key] }

// Field is a field of a message.
type Field struct {
	Element
	Type
	Repeated bool
	Desc     protoreflect.FieldDescriptor
}

// Element is what a field and an enum's value have in common.
type Element struct {
	Name, Doc  string
	Key        string // the name in GraphQL and JSON; empty if it has no counterpart there
	Number     int32
	Deprecated bool
}

// Type is the type of a field, or of a repeated field's items.
type Type struct {
	Kind    protoreflect.Kind
	JSON    bool     // a string that holds JSON, because google.protobuf.Value would round numbers
	Message *Message // nil for the FieldMask
	Enum    *Enum
}

// Enum is an enum type. Its first value is the zero value, which means unspecified.
type Enum struct {
	Name, Doc string
	Values    []*Element
}

// Path returns the file's name as it appears in imports and in reflection.
func (f *File) Path() string { return strings.ReplaceAll(f.Package, ".", "/") + "/api.proto" }

// Procedure returns the HTTP path of a method.
func (f *File) Procedure(s *Service, m *Method) string {
	return "/" + f.Package + "." + s.Name + "/" + m.Name
}

// A scope is a set of names that are taken. These names are not sent on the wire, so a clash is resolved by renaming.
type scope map[string]bool

// claim reserves and returns name, or the first of name_2, name_3 and so on that is free.
func (s scope) claim(name string) string { return s.claimAs(name, func(n string) string { return n }) }

// claimLoosely is like claim, but ignores letter case and inner underscores, as Protocol Buffers does for a message's
// fields and an enum's values.
func (s scope) claimLoosely(name string) string {
	return s.claimAs(name, func(n string) string {
		rest := strings.TrimLeft(n, "_")
		return n[:min(1, len(n)-len(rest))] + strings.ToLower(strings.ReplaceAll(rest, "_", ""))
	})
}

func (s scope) claimAs(wanted string, key func(string) string) string {
	name := wanted
	for i := 2; s[key(name)]; i++ {
		name = wanted + "_" + strconv.Itoa(i)
	}
	s[key(name)] = true
	return name
}
