package sdl

import (
	"cmp"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file writes the inputs and payloads of mutations in Relay's form, with the names that PostGraphile uses.

var clientMutationID = newField(artifact.ClientMutationID, "String", "Any text, which the payload gives back.")

func (g *generator) relayInput(op *artifact.Operation) artifact.TypeRef {
	return g.generatedType(typeKey{op.Name, "RelayInput"}, names.Pascal(op.Name)+"Input", func(name string) {
		g.defineGenerated("input", name, "The arguments of "+op.Name+".", append([]*artifact.Field{clientMutationID}, clientArguments(op)...)...)
	})
}

func (g *generator) relayPayload(op *artifact.Operation) artifact.TypeRef {
	fields := []*artifact.Field{clientMutationID}
	if op.Call.Form != artifact.Void {
		name := names.Camel(op.Returns.Named())
		if s := scalar.Lookup(op.Returns.Named()); s != nil {
			name = cmp.Or(s.RelayField, name)
		}
		if op.Call.Form == artifact.Token {
			name = "jwtToken"
		} else if op.Returns.IsList() {
			name = names.Camel(inflection.Plural(names.Snake(name)))
		}
		if name != "result" && name != artifact.ClientMutationID && names.Valid(name) {
			fields = append(fields, newField(name, op.Returns, ""))
		}
		fields = append(fields, newField("result", op.Returns, ""))
	}
	return g.generatedType(typeKey{op.Name, "RelayPayload"}, names.Pascal(op.Name)+"Payload", func(name string) {
		g.defineGenerated("type", name, op.Name+" was committed.", fields...)
	})
}
