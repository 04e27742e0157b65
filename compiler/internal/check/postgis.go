package check

import (
	"context"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// checkPostGIS reports each spatial field whose type the database lacks.
func (c *checker) checkPostGIS(context.Context) error {
	for _, t := range c.Types {
		for _, f := range t.Fields {
			kind := c.missingPostGISType(f.Type)
			if kind == "" {
				continue
			}
			extension := "postgis"
			if kind == artifact.BaseRaster {
				extension = "postgis_raster"
			}
			c.Error(f, diag.ColumnType, "%s.%s is %s, but the database has no type %s", t.Name, f.Name, f.Type, kind).
				Fix("CREATE EXTENSION %s, or make the field JSON", extension)
		}
	}
	return nil
}

// postGISType returns the name of the PostGIS type for a spatial scalar. It returns "" for any other type, including a
// declared type that has a spatial scalar's name.
func (c *checker) postGISType(t artifact.TypeRef) string {
	name := t.Named()
	s := scalar.Lookup(name)
	if s == nil || !s.Spatial() || c.index.Types[name] != nil || c.index.Inputs[name] != nil || c.index.Enums[name] != nil {
		return ""
	}
	return s.PostGIS
}

// missingPostGISType is like postGISType, but returns "" if the database has the type.
func (c *checker) missingPostGISType(t artifact.TypeRef) string {
	kind := c.postGISType(t)
	if c.catalog.PostGIS(kind) == nil {
		return kind
	}
	return ""
}

// readAs returns the type to cast a column to before it is read as t, or "" if it needs no cast. Only geography needs one:
// PostgreSQL writes it to JSON in hexadecimal, but writes geometry as GeoJSON.
func (c *checker) readAs(t artifact.TypeRef, column *catalog.Type, exposed bool) string {
	kind, isArray := c.postGISType(t), column.Elem() != nil
	wanted := kind != "" && kind != artifact.BaseRaster && t.IsList() == isArray || exposed
	switch {
	case !wanted || column.Innermost() != c.catalog.PostGIS(artifact.BaseGeography):
		return ""
	case isArray:
		return c.catalog.PostGIS(artifact.BaseGeometry).SQL + "[]"
	}
	return c.catalog.PostGIS(artifact.BaseGeometry).SQL
}
