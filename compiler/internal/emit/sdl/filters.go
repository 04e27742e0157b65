package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// like returns an input's member for a declared field or relationship.
func like(name string, doc artifact.Doc, t artifact.TypeRef) *artifact.Field {
	return &artifact.Field{Name: name, Type: t, Doc: inherited(doc)}
}

func inherited(doc artifact.Doc) artifact.Doc {
	doc.Description = ""
	return doc
}

func logic(exp artifact.TypeRef) []*artifact.Field {
	return []*artifact.Field{field(operator.And, "["+exp+"!]", ""), field(operator.Or, "["+exp+"!]", ""), field(operator.Not, exp, "")}
}

// nestedType returns the type of an object or of a flat list of objects, and otherwise nil.
func (g *generator) nestedType(f *artifact.Field) *artifact.Type {
	if f.Type.IsList() && f.Type.Elem().IsList() {
		return nil
	}
	return g.index.Types[f.Type.Named()]
}

func (g *generator) boolExp(t *artifact.Type) artifact.TypeRef {
	return g.derived("input", t, "BoolExp", "A condition on "+t.Name+". All of its parts must hold.", func() []*artifact.Field {
		members := logic(g.boolExp(t))
		add := func(name string, doc artifact.Doc, exp artifact.TypeRef) {
			if !slices.ContainsFunc(members, func(f *artifact.Field) bool { return f.Name == name }) {
				members = append(members, like(name, doc, exp))
			}
		}
		for _, f := range t.Fields {
			if operator.IsLogical(f.Name) && t.Source != nil && t.Source.List != "" && f.Nested.Sorts() {
				g.Error(f, diag.NameClash, "%s.%s has the name of a filter operator", t.Name, f.Name).Fix("rename it")
			}
			if inner := g.nestedType(f); inner != nil {
				add(f.Name, f.Doc, g.boolExp(inner))
			} else if f.Nested != nil {
				add(f.Name, f.Doc, g.comparison(f))
			}
		}
		for _, r := range t.Relationships {
			other := g.index.Types[r.Type.Named()]
			add(r.Name, r.Doc, g.boolExp(other))
			if r.Aggregate != "" {
				add(r.Aggregate, r.Doc, g.aggregateBoolExp(other))
			}
		}
		return members
	})
}

// comparison returns the input type that holds the filter operators of a field, such as StringComparisonExp.
func (g *generator) comparison(f *artifact.Field) artifact.TypeRef {
	typeName := g.scalarName(f)
	kind, subject := "ComparisonExp", "a value of type "+typeName
	if f.Type.IsList() {
		kind, subject = "ArrayComparisonExp", "a list of "+typeName
	}
	return g.later(purpose{typeName, kind}, g.Suffixed(typeName, kind), func(name string) {
		class := g.operatorClass(f.Type)
		var fields []*artifact.Field
		for _, op := range operator.For(class) {
			if g.scalarsExist(op.Inputs[class]) {
				fields = append(fields, g.operatorField(op, class, f))
			}
		}
		g.fixed("input", name, "Comparisons with "+subject+".", fields...)
	})
}

func (g *generator) operatorClass(t artifact.TypeRef) operator.Class {
	switch {
	case t.IsList():
		return operator.Array
	case g.isScalar(t.Named()):
		return scalar.Lookup(t.Named()).Operators
	}
	return operator.Enum
}

// scalarsExist reports whether the schema has every scalar that an operator's input needs. It lacks a spatial scalar if a
// declared type has taken that name.
func (g *generator) scalarsExist(in operator.Input) bool {
	for _, f := range in.Fields {
		if !g.isScalar(artifact.TypeRef(f.Type).Named()) {
			return false
		}
	}
	return true
}

// operatorField returns the input field for one operator of f.
func (g *generator) operatorField(op operator.Operator, class operator.Class, f *artifact.Field) *artifact.Field {
	switch op.Operand {
	case operator.Key:
		return g.member(op.Name, "String")
	case operator.Keys:
		return g.member(op.Name, "[String!]")
	case operator.Boolean:
		return g.member(op.Name, "Boolean")
	case operator.Object:
		return g.member(op.Name, g.operatorInput(op, op.Inputs[class]))
	}
	t := artifact.TypeRef(f.Type.Named())
	switch {
	case op.Operand == operator.List, op.Operand == operator.Part && class == operator.Array:
		t = "[" + t + "!]"
	case class == operator.Array:
		t = "[" + t + "]"
	}
	member := g.member(op.Name, t)
	member.Scalar = f.Scalar
	return member
}

// operatorInput returns the input type of an operator that takes several values.
func (g *generator) operatorInput(op operator.Operator, in operator.Input) artifact.TypeRef {
	var fields []*artifact.Field
	for _, f := range in.Fields {
		t := artifact.TypeRef(f.Type)
		switch {
		case op.Kind == operator.Cast:
			t = g.comparison(field("", t, ""))
		case g.Policy.HasuraNames && f.HasuraType != "":
			t = artifact.TypeRef(f.HasuraType)
		}
		member := g.member(f.Name, t)
		if f.Default != "" {
			member.Default = []byte(f.Default)
		}
		fields = append(fields, member)
	}
	return g.later(purpose{kind: in.Name}, g.word(in.Name), func(name string) { g.fixed("input", name, "", fields...) })
}
