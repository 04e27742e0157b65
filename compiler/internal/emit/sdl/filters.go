package sdl

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// logicalFields returns _and, _or and _not for the filter type exp.
func logicalFields(exp artifact.TypeRef) []*artifact.Field {
	return []*artifact.Field{newField(operator.And, "["+exp+"!]", ""), newField(operator.Or, "["+exp+"!]", ""), newField(operator.Not, exp, "")}
}

// nestedType returns the object type of a field that is an object or a one-dimensional list of objects. Otherwise it
// returns nil.
func (g *generator) nestedType(f *artifact.Field) *artifact.Type {
	if f.Type.IsList() && f.Type.Elem().IsList() {
		return nil
	}
	return g.index.Types[f.Type.Named()]
}

// boolExp returns the filter type of t, such as PostBoolExp.
func (g *generator) boolExp(t *artifact.Type) artifact.TypeRef {
	return g.derivedType("input", t, "BoolExp", "A condition on "+t.Name+". All of its parts must hold.", func() []*artifact.Field {
		members := logicalFields(g.boolExp(t))
		add := func(name string, doc artifact.Doc, exp artifact.TypeRef) {
			if !slices.ContainsFunc(members, func(f *artifact.Field) bool { return f.Name == name }) {
				members = append(members, inheritedField(name, doc, exp))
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
		for _, op := range g.index.Computed[t.Name] {
			switch other := g.index.Types[op.Returns.Named()]; {
			case op.Call.Compare != nil:
				add(op.Name, op.Doc, g.comparison(&artifact.Field{Type: op.Returns}))
			case op.Call.Joins:
				add(op.Name, op.Doc, g.boolExp(other))
				if g.nameAggregate(t, op) != "" {
					add(op.Aggregate, op.Doc, g.aggregateBoolExp(other))
				}
			}
		}
		return members
	})
}

// nameAggregate names the aggregate of a computed field that returns a set of rows, unless another member of t has that name.
func (g *generator) nameAggregate(t *artifact.Type, op *artifact.Operation) string {
	name := g.Suffixed(op.Name, "Aggregate")
	if op.Connection && t.Field(name) == nil && t.Relationship(name) == nil && g.index.ComputedField(t.Name, name) == nil {
		op.Aggregate = name
	}
	return op.Aggregate
}

// comparison returns the input type that holds the filter operators of a field, such as StringComparisonExp.
func (g *generator) comparison(f *artifact.Field) artifact.TypeRef {
	typeName := g.scalarName(f)
	kind, subject := "ComparisonExp", "a value of type "+typeName
	if f.Type.IsList() {
		kind, subject = "ArrayComparisonExp", "a list of "+typeName
	}
	return g.generatedType(typeKey{typeName, kind}, g.Suffixed(typeName, kind), func(name string) {
		class := g.operatorClass(f.Type)
		var fields []*artifact.Field
		for _, op := range operator.For(class) {
			if g.scalarsExist(op.Inputs[class]) {
				fields = append(fields, g.operatorField(op, class, f))
			}
		}
		g.defineGenerated("input", name, "Comparisons with "+subject+".", fields...)
	})
}

// scalarComparison is comparison for a value that is not a declared field, such as a count.
func (g *generator) scalarComparison(t artifact.TypeRef) artifact.TypeRef {
	return g.comparison(&artifact.Field{Type: t})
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
		return g.spelledField(op.Name, "String")
	case operator.Keys:
		return g.spelledField(op.Name, "[String!]")
	case operator.Boolean:
		return g.spelledField(op.Name, "Boolean")
	case operator.Object:
		return g.spelledField(op.Name, g.operatorInput(op, op.Inputs[class]))
	}
	t := artifact.TypeRef(f.Type.Named())
	switch {
	case op.Operand == operator.List, op.Operand == operator.Part && class == operator.Array:
		t = "[" + t + "!]"
	case class == operator.Array:
		t = "[" + t + "]"
	}
	member := g.spelledField(op.Name, t)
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
			t = g.scalarComparison(t)
		case g.Policy.HasuraNames && f.HasuraType != "":
			t = artifact.TypeRef(f.HasuraType)
		}
		member := g.spelledField(f.Name, t)
		if f.Default != "" {
			member.Default = []byte(f.Default)
		}
		fields = append(fields, member)
	}
	return g.generatedType(typeKey{kind: in.Name}, g.spell(in.Name), func(name string) { g.defineGenerated("input", name, "", fields...) })
}
