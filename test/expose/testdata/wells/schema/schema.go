package schema

import "github.com/fraiseql-go/fraiseql/decl"

type Well struct {
	decl.View `fraiseql:"well"`

	ID    int32
	Flat  decl.Geometry
	Globe *decl.Geography
	Image *decl.Raster
}

type Dig struct {
	decl.Mutation[Well] `fraiseql:",cascade=true"`

	ID    int32
	Flat  decl.Geometry
	Globe *decl.Geography
	Image *decl.Raster
}
