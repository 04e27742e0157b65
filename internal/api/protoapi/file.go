// Package protoapi gives an artifact's calls as the services and messages of Protocol Buffers.
package protoapi

import (
	"strconv"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
)

// File is one .proto file. Its parts have their Desc once Describe has been called.
type File struct {
	Package  string
	Services []*Service
	Messages []*Message
	Enums    []*Enum
	// Failure is the detail of each status that is not OK.
	Failure *Message
}

// Service is Query or Mutation.
type Service struct {
	Name    string
	Methods []*Method
}

// Method answers a call.
type Method struct {
	Name              string
	Call              *surface.Call
	Request, Response *Message
	Result            *Field // of Response
}

// Form is what JSON a message stands for.
type Form int

// The forms.
const (
	Object Form = iota
	Choice      // an object of one member
	Union       // the object in its one field, whose Key is the object's __typename
	List        // the array in its first field
)

// Message is a message type.
type Message struct {
	Name, Doc string
	Form      Form
	Fields    []*Field
	// These are among Fields, or nil. Nulls names what is null, where being unset would say something else.
	Nulls, Mask *Field
	Desc        protoreflect.MessageDescriptor

	oneof string // its name, for a Choice or a Union
	byKey map[string]*Field
}

// ByKey returns the field for a member of the JSON, or nil.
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
	Key        string // as GraphQL and its JSON spell it; empty for what has no counterpart there
	Number     int32
	Deprecated bool
}

// Type is that of a field, or of its items.
type Type struct {
	Kind    protoreflect.Kind
	JSON    bool     // a string that holds JSON, since google.protobuf.Value would round numbers
	Message *Message // nil for the FieldMask
	Enum    *Enum
}

// Enum is an enum type. Its first value is the zero, which stands for nothing.
type Enum struct {
	Name, Doc string
	Values    []*Element
}

// Path is the file's name, as an import or reflection has it.
func (f *File) Path() string { return strings.ReplaceAll(f.Package, ".", "/") + "/api.proto" }

// Procedure is the path of a method's requests.
func (f *File) Procedure(s *Service, m *Method) string {
	return "/" + f.Package + "." + s.Name + "/" + m.Name
}

// A scope is the names that are taken. Since names are not on the wire, a later one can give way.
type scope map[string]bool

// claim takes a name, or the first that is free of name_2, name_3 and so on.
func (s scope) claim(name string) string { return s.claimAs(name, func(n string) string { return n }) }

// claimLoosely is for a message's fields and an enum's values, which must differ in more than case and underscores.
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
