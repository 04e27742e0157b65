package check

import (
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file passes an input as a composite type, each field to the attribute of its name.

// column returns the first of the names that is a column's, or nil.
func column(columns []catalog.Column, names ...string) *catalog.Column {
	for _, name := range names {
		if i := slices.IndexFunc(columns, func(c catalog.Column) bool { return c.Name == name }); i >= 0 {
			return &columns[i]
		}
	}
	return nil
}

func columnNames(columns []catalog.Column) (all []string) {
	for _, c := range columns {
		all = append(all, c.Name)
	}
	return all
}

func (c *checker) attribute(f *artifact.Field, composite *catalog.Type) *catalog.Column {
	return column(composite.Columns(), f.Keys[0], names.Snake(f.Name), f.Name)
}

// unfilled says why an input cannot be passed as a composite, or returns "".
func (c *checker) unfilled(in *artifact.Type, composite *catalog.Type) string {
	for _, f := range in.Fields {
		switch a := c.attribute(f, composite); {
		case a == nil:
			return fmt.Sprintf("%s has no attribute %s for %s.%s", composite.Display, f.Keys[0], in.Name, f.Name)
		case !c.binds(f.Type, a.Type) || c.paramType(f.Type, a.Type).Base == artifact.BaseGeography: // which cannot read GeoJSON
			return fmt.Sprintf("%s.%s is %s, but the attribute %s of %s is of type %s", in.Name, f.Name, f.Type, a.Name, composite.Display, a.Type.Display)
		}
	}
	return ""
}

// attributes returns nil unless a value of type t is an input, or a list of them, that is passed as a composite.
func (c *checker) attributes(t artifact.TypeRef, to *catalog.Type) (all []artifact.Attribute) {
	in, composite := c.index.Inputs[t.Named()], to.Innermost()
	c.labels(t.Named(), composite, false)
	if in == nil || composite.Kind != "c" {
		return nil
	}
	for _, f := range in.Fields {
		if a := c.attribute(f, composite); a != nil {
			all = append(all, artifact.Attribute{Name: a.Name, Type: c.paramType(f.Type, a.Type), Field: f.Name, Attributes: c.attributes(f.Type, a.Type)})
		}
	}
	return all
}
