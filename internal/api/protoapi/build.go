package protoapi

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

type builder struct {
	*surface.API
	policy   *artifact.GRPC
	file     *File
	problems []Problem

	names   scope
	types   map[*ast.Definition]Type
	lists   map[Type]*Message // by the type of their items
	cascade *Message
}

// Build returns the file for an API that has gRPC enabled, and any problems that prevent serving it. The file has only
// the types that its methods use.
func Build(api *surface.API) (*File, []Problem) {
	policy := api.Declared.Policy.GRPC
	b := &builder{API: api, policy: policy, file: &File{Package: policy.Package},
		names: scope{"Query": true, "Mutation": true}, types: map[*ast.Definition]Type{}, lists: map[Type]*Message{}}
	for name := range api.GraphQL.Types {
		if b.isDeclared(name) {
			b.names[name] = true // Generated names must not take it.
		}
	}
	b.service("Query", api.Queries)
	b.service("Mutation", api.Mutations)
	b.file.Failure = b.failure()
	b.assignNumbers()
	return b.file, b.problems
}

func (b *builder) isDeclared(name string) bool {
	return b.Types[name] != nil || b.Inputs[name] != nil || b.Enums[name] != nil || b.Unions[name] != nil
}

func (b *builder) service(name string, calls []*surface.Call) {
	s, taken := &Service{Name: name}, map[string]string{}
	for _, c := range calls {
		m := &Method{Name: names.Pascal(c.Name), Call: c}
		if chosen, ok := b.policy.Methods[c.Name]; ok {
			m.Name = chosen
		}
		if m.Name == "" {
			continue
		}
		if other := taken[m.Name]; other != "" { // A method's name is on the wire, so it cannot be renamed automatically.
			b.problems = append(b.problems, Problem{Clash: true,
				Message: fmt.Sprintf("the gRPC method %s.%s is needed by both %s and %s", name, m.Name, other, c.Name),
				Fix:     fmt.Sprintf(`name one under [grpc.methods], as in %s = "%s2", or false for none`, c.Name, m.Name)})
		}
		taken[m.Name] = c.Name
		b.request(m)
		b.response(m)
		s.Methods = append(s.Methods, m)
	}
	if s.Methods != nil {
		b.file.Services = append(b.file.Services, s)
	}
}

// message adds a message to the file. Call define to give it fields.
func (b *builder) message(name, doc string, form Form) *Message {
	m := &Message{Name: name, Doc: doc, Form: form}
	b.file.Messages = append(b.file.Messages, m)
	return m
}

// define names the fields and adds them to m, followed by its Nulls and Mask. It skips nil fields.
func (m *Message) define(fields ...*Field) *Message {
	taken := scope{}
	m.byKey = map[string]*Field{}
	for _, f := range append(fields, m.Nulls, m.Mask) {
		if f == nil {
			continue
		}
		f.Name = taken.claimLoosely(cmp.Or(f.Name, names.Snake(f.Key)))
		m.Fields = append(m.Fields, f)
		if f.Key != "" {
			m.byKey[f.Key] = f
		}
	}
	if m.Form == Choice || m.Form == Union {
		m.oneof = taken.claimLoosely("kind")
	}
	return m
}

func nulls(doc string) *Field {
	return &Field{Element: Element{Name: "nulls", Number: 1, Doc: doc}, Type: text, Repeated: true}
}

const (
	sentNulls     = "The fields to send as null. A field that is merely unset counts as absent."
	receivedNulls = "The lists that are null, and the items that are null, such as tags.0."
)

func (b *builder) request(m *Method) {
	c := m.Call
	m.Request = b.message(b.names.claim(m.Name+"Request"), "", Object)
	var fields []*Field
	for _, arg := range c.Args {
		fields = append(fields, &Field{Element: element(arg.Name, arg.Description, arg.DefaultValue, arg.Directives), Type: b.singular(arg.Type, b.isSort(arg))})
		if c.Operation != nil && c.Operation.Arg(arg.Name) != nil && !arg.Type.NonNull {
			m.Request.Nulls = nulls(sentNulls)
		}
	}
	if !b.Def(c.Result).IsLeafType() {
		m.Request.Mask = &Field{Type: Type{Kind: protoreflect.MessageKind}, Element: Element{Name: "read_mask", Number: 2,
			Doc: "The fields of the result to send. * stands for the default: every field that the caller may read, except relationships."}}
	}
	m.Request.define(fields...)
}

// isSort reports whether arg is a generated orderBy. The order of its keys matters, and a message does not keep the
// order of its fields, so each of its messages holds only one key.
func (b *builder) isSort(arg *ast.ArgumentDefinition) bool {
	return names.Camel(arg.Name) == "orderBy" && !b.isDeclared(arg.Type.Name())
}

func (b *builder) response(m *Method) {
	m.Response = b.message(b.names.claim(m.Name+"Response"), "", Object)
	if !m.Call.IsMutation() {
		m.Result = b.output(m.Response, Element{Key: "result"}, m.Call.Result)
		m.Response.define(m.Result)
		return
	}
	m.Result = b.output(m.Response, Element{Key: "entity"}, m.Call.Result)
	m.Response.define(b.success(m)...)
}

func element(name, doc string, fallback *ast.Value, directives ast.DirectiveList) Element {
	if fallback != nil {
		doc = strings.TrimSpace(doc + "\nThe default is " + fallback.String() + ".")
	}
	return Element{Key: name, Doc: doc, Deprecated: surface.Deprecated(directives)}
}

// output returns a field for the response message m. Nullability affects neither the field's type nor its number.
func (b *builder) output(m *Message, e Element, t *ast.Type) *Field {
	if t.Elem == nil {
		return &Field{Element: e, Type: b.singular(t, false)}
	}
	if !t.NonNull || !t.Elem.NonNull {
		m.Nulls = nulls(receivedNulls)
	}
	return &Field{Element: e, Type: b.singular(t.Elem, false), Repeated: true}
}

// singular returns the type of a non-repeated field that holds a value of type t. A list is wrapped in a message,
// because a repeated field cannot distinguish empty from absent, and _in: [] would then match every row.
func (b *builder) singular(t *ast.Type, sorts bool) Type {
	if t.Elem == nil {
		return b.named(b.Def(t), sorts)
	}
	item := b.singular(t.Elem, sorts)
	if b.lists[item] == nil {
		m := b.message(b.names.claim(item.title()+"List"), "", List)
		m.Nulls = nulls("The items, as in items.0, that are null.")
		b.lists[item] = m.define(&Field{Element: Element{Name: "items", Number: 2}, Type: item, Repeated: true})
	}
	return messageType(b.lists[item])
}

func messageType(m *Message) Type { return Type{Kind: protoreflect.MessageKind, Message: m} }

// title returns the type's name, as it is used in the name of a list of that type.
func (t Type) title() string {
	switch {
	case t.JSON:
		return "Json"
	case t.Message != nil:
		return t.Message.Name
	case t.Enum != nil:
		return t.Enum.Name
	}
	return names.Pascal(t.Kind.String())
}

var (
	text    = Type{Kind: protoreflect.StringKind}
	anyJSON = Type{Kind: protoreflect.StringKind, JSON: true}
)

func (b *builder) named(def *ast.Definition, sorts bool) Type {
	if def.Kind == ast.Scalar {
		s := b.Scalar(def.Name)
		return Type{Kind: s.Proto, JSON: s.TakesJSON()}
	}
	if t, ok := b.types[def]; ok {
		return t
	}
	name := def.Name
	if !b.isDeclared(name) {
		name = b.names.claim(name)
	}
	if def.Kind == ast.Enum {
		var values []*Element
		for _, v := range def.EnumValues {
			values = append(values, new(element(v.Name, v.Description, nil, v.Directives)))
		}
		b.types[def] = b.enum(name, def.Description, values)
		return b.types[def]
	}
	m := b.message(name, def.Description, Object)
	b.types[def] = messageType(m)
	switch def.Kind {
	case ast.Union:
		b.union(m, b.GraphQL.PossibleTypes[def.Name])
	case ast.InputObject:
		b.input(m, def, sorts)
	default:
		var fields []*Field
		for _, f := range surface.Selectable(def) {
			fields = append(fields, b.output(m, element(f.Name, f.Description, nil, f.Directives), f.Type))
		}
		m.define(fields...)
	}
	return messageType(m)
}

func (b *builder) input(m *Message, def *ast.Definition, sorts bool) {
	if sorts {
		m.Form, m.Doc = Choice, "One key to sort by."
	}
	var fields []*Field
	for _, f := range def.Fields {
		fields = append(fields, &Field{Element: element(f.Name, f.Description, f.DefaultValue, f.Directives), Type: b.singular(f.Type, sorts)})
		if !f.Type.NonNull && b.isDeclared(def.Name) {
			m.Nulls = nulls(sentNulls)
		}
	}
	m.define(fields...)
}

func (b *builder) union(m *Message, members []*ast.Definition) {
	var fields []*Field
	for _, member := range members {
		fields = append(fields, &Field{Element: Element{Key: member.Name}, Type: b.named(member, false)})
	}
	m.Form = Union
	m.define(fields...)
}

func (b *builder) enum(name, doc string, values []*Element) Type {
	e, taken := &Enum{Name: name, Doc: doc, Values: append([]*Element{{}}, values...)}, scope{}
	for _, v := range e.Values {
		own := taken.claimLoosely(strings.TrimLeft(names.Snake(cmp.Or(v.Key, "unspecified")), "_"))
		v.Name = b.names.claim(strings.ToUpper(names.Snake(name) + "_" + own)) // An enum value's name is in the package's scope.
	}
	b.file.Enums = append(b.file.Enums, e)
	return Type{Kind: protoreflect.EnumKind, Enum: e}
}
