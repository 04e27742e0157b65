package check

import (
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file checks inputs that are passed as composite types. Each field goes to the attribute with the same name.

// attributeFor returns the attribute of a composite type that an input's field is passed to, or nil.
func attributeFor(f *artifact.Field, composite *catalog.Type) *catalog.Column {
	return catalog.FindColumn(composite.Columns(), f.Keys[0], names.Snake(f.Name), f.Name)
}

// compositeMismatch returns why an input cannot be passed as a composite type, or "" if it can.
func (c *checker) compositeMismatch(in *artifact.Type, composite *catalog.Type) string {
	for _, f := range in.Fields {
		a := attributeFor(f, composite)
		switch {
		case a == nil:
			return fmt.Sprintf("%s has no attribute %s for %s.%s", composite.Display, f.Keys[0], in.Name, f.Name)
		case !c.canPass(f.Type, a.Type) || c.paramType(f.Type, a.Type).Base == artifact.BaseGeography: // geography cannot parse GeoJSON
			return fmt.Sprintf("%s.%s is %s, but the attribute %s of %s is of type %s", in.Name, f.Name, f.Type, a.Name, composite.Display, a.Type.Display)
		}
	}
	return ""
}

// attributes pairs the fields of an input, or of a list of inputs, with the attributes of the composite type that it is
// passed as. It returns nil for any other value. It also checks the labels of each enum that is passed.
func (c *checker) attributes(t artifact.TypeRef, to *catalog.Type) (all []artifact.Attribute) {
	in, composite := c.index.Inputs[t.Named()], to.Innermost()
	c.checkLabels(t.Named(), composite, false)
	if in == nil || composite.Kind != "c" {
		return nil
	}
	for _, f := range in.Fields {
		if a := attributeFor(f, composite); a != nil {
			all = append(all, artifact.Attribute{Name: a.Name, Type: c.paramType(f.Type, a.Type), Field: f.Name, Attributes: c.attributes(f.Type, a.Type)})
		}
	}
	return all
}
