package protoapi

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	pb "google.golang.org/protobuf/types/descriptorpb"
	"google.golang.org/protobuf/types/known/fieldmaskpb"
)

// Describe validates the file as protoc would, and sets every Desc. It returns a registry with the file and its import.
func (f *File) Describe() (*protoregistry.Files, error) {
	file := &pb.FileDescriptorProto{Name: new(f.Path()), Package: &f.Package, Syntax: new("proto3"), Dependency: f.imports()}
	for _, s := range f.Services {
		service := &pb.ServiceDescriptorProto{Name: &s.Name}
		for _, m := range s.Methods {
			method := &pb.MethodDescriptorProto{Name: &m.Name, InputType: new(f.qualify(m.Request.Name)), OutputType: new(f.qualify(m.Response.Name))}
			if m.deprecated() {
				method.Options = &pb.MethodOptions{Deprecated: new(true)}
			}
			service.Method = append(service.Method, method)
		}
		file.Service = append(file.Service, service)
	}
	for _, m := range f.Messages {
		file.MessageType = append(file.MessageType, f.describeMessage(m))
	}
	for _, e := range f.Enums {
		file.EnumType = append(file.EnumType, describeEnum(e))
	}

	files := &protoregistry.Files{}
	_ = files.RegisterFile(fieldmaskpb.File_google_protobuf_field_mask_proto) // The registry is empty, so this cannot fail.
	desc, err := protodesc.NewFile(file, files)
	if err != nil {
		return nil, err
	}
	for i, m := range f.Messages {
		m.Desc = desc.Messages().Get(i)
		for j, field := range m.Fields {
			field.Desc = m.Desc.Fields().Get(j)
		}
	}
	return files, files.RegisterFile(desc)
}

func (f *File) imports() []string {
	if slices.ContainsFunc(f.Messages, func(m *Message) bool { return m.Mask != nil }) {
		return []string{"google/protobuf/field_mask.proto"}
	}
	return nil
}

func (f *File) qualify(name string) string { return "." + f.Package + "." + name }

// typeName returns the fully qualified name of a message or enum type, or "" for a scalar.
func (f *File) typeName(t Type) string {
	switch {
	case t.Message != nil || t.Enum != nil:
		return f.qualify(t.title())
	case t.Kind == protoreflect.MessageKind:
		return ".google.protobuf.FieldMask"
	}
	return ""
}

// optional reports whether a field needs the keyword optional. Without it, a client could not distinguish zero from a
// value that is absent, null, not selected or restricted.
func (m *Message) optional(f *Field) bool {
	return m.oneof == "" && !f.Repeated && f.Kind != protoreflect.MessageKind
}

func (f *File) describeMessage(m *Message) *pb.DescriptorProto {
	message, taken := &pb.DescriptorProto{Name: &m.Name}, scope{}
	if m.oneof != "" {
		message.OneofDecl = []*pb.OneofDescriptorProto{{Name: &m.oneof}}
	}
	for _, field := range m.Fields {
		taken[field.Name] = true
	}
	for _, field := range m.Fields {
		d := &pb.FieldDescriptorProto{Name: &field.Name, Number: &field.Number, Type: new(pb.FieldDescriptorProto_Type(field.Kind)),
			Label: new(pb.FieldDescriptorProto_LABEL_OPTIONAL), JsonName: new(jsonName(field.Name))}
		if name := f.typeName(field.Type); name != "" {
			d.TypeName = &name
		}
		if field.Deprecated {
			d.Options = &pb.FieldOptions{Deprecated: new(true)}
		}
		switch {
		case field.Repeated:
			d.Label = new(pb.FieldDescriptorProto_LABEL_REPEATED)
		case m.oneof != "":
			d.OneofIndex = new(int32(0))
		case m.optional(field): // An optional field is described by a synthetic oneof, named as protoc names it.
			name := "_" + strings.TrimPrefix(field.Name, "_")
			for taken[name] {
				name = "X" + name
			}
			taken[name] = true
			d.Proto3Optional, d.OneofIndex = new(true), new(int32(len(message.OneofDecl)))
			message.OneofDecl = append(message.OneofDecl, &pb.OneofDescriptorProto{Name: &name})
		}
		message.Field = append(message.Field, d)
	}
	return message
}

// jsonName returns a field's name in JSON, as protoc derives it.
func jsonName(name string) string {
	parts := strings.Split(name, "_")
	for i, part := range parts {
		if i > 0 && part != "" {
			parts[i] = strings.ToUpper(part[:1]) + part[1:]
		}
	}
	return strings.Join(parts, "")
}

func describeEnum(e *Enum) *pb.EnumDescriptorProto {
	enum := &pb.EnumDescriptorProto{Name: &e.Name}
	for _, v := range e.Values {
		value := &pb.EnumValueDescriptorProto{Name: &v.Name, Number: &v.Number}
		if v.Deprecated {
			value.Options = &pb.EnumValueOptions{Deprecated: new(true)}
		}
		enum.Value = append(enum.Value, value)
	}
	return enum
}
