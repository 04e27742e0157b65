package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/family"
)

// source is a type whose relation was found, and what its definition tells.
type source struct {
	typ      *artifact.Type
	relation *catalog.Relation
	name     string // for messages
	columns  []catalog.Column
	data     *shape.Shape
	// shapes holds each placed field's shape: nil if it is unknown, or if the field may not be there at all.
	shapes map[*artifact.Field]*shape.Shape
	// unproven is set when the definition left some field in doubt.
	unproven bool
	// loose is set when some field's SQL type has values that its GraphQL type has not, so that rows are worth a look.
	loose   bool
	visited map[visit]bool
}

func (s *source) column(names ...string) *catalog.Column { return column(s.columns, names...) }

// checkSources checks each type that has a source against its view or table.
func (c *checker) checkSources(context.Context) error {
	sourced := slices.DeleteFunc(slices.Clone(c.Types), func(t *artifact.Type) bool { return t.Source == nil })
	var oids []uint32
	for _, t := range sourced {
		if relation, _ := c.catalog.FindRelation(t.Source.Relation); relation != nil {
			oids = append(oids, relation.OID)
		}
	}
	c.catalog.Preload(oids, nil)
	for _, t := range sourced {
		if s := c.source(t); s != nil {
			c.sources = append(c.sources, s)
		}
	}
	return nil
}

// source finds where t's relation keeps each field. It returns nil if the relation is of no use.
func (c *checker) source(t *artifact.Type) *source {
	src := t.Source
	relation, nearest := c.catalog.FindRelation(src.Relation)
	if relation == nil {
		c.missing(src, diag.NoRelation, "view or table", src.Relation, nearest)
		return nil
	}
	s := &source{typ: t, relation: relation, name: c.catalog.Short(&relation.Object), columns: relation.Columns(),
		shapes: map[*artifact.Field]*shape.Shape{}, visited: map[visit]bool{}}
	src.Relation, src.Data, src.Places = relation.SQL, "", map[string]*artifact.Place{}
	c.key(s)

	if data := s.column("data"); data != nil && !src.Exposed && !allColumns(s) {
		base := data.Type.Base()
		s.data = c.shapes.Column(relation, "data")
		switch {
		case familyOf(base) != family.JSON:
			c.Error(src, diag.ColumnType, "%s.data is of type %s", s.name, data.Type.Display).Fix("make it jsonb")
			return nil
		case s.data != nil && s.data.Kinds&shape.Object == 0:
			c.Error(src, diag.KeyType, "%s.data is %s, not an object", s.name, s.data.Kinds).Fix("build it with jsonb_build_object")
			return nil
		}
		src.Data = base.Name
	}
	for _, f := range t.Fields {
		c.place(s, f)
	}
	return s
}

// allColumns reports a plain table that happens to have a column called data: every field has a column, and data is
// either one of them or not JSON.
func allColumns(s *source) bool {
	data := s.column("data")
	ordinary := familyOf(data.Type) != family.JSON && data.Type.Kind != "d"
	for _, f := range s.typ.Fields {
		column := s.column(f.Keys...)
		if column == nil {
			return false
		}
		ordinary = ordinary || column == data
	}
	return ordinary
}

func (c *checker) key(s *source) {
	src, id := s.typ.Source, s.column("id")
	hadNone := c.compiled != nil && src.Key.Column == "" // the artifact that is being checked does without one
	src.Key = artifact.Place{}
	if src.Exposed && (id == nil || hadNone || !slices.Equal(src.KeyFields, []string{"id"}) || c.columnCompare("ID", id.Type) == nil) {
		return
	}
	if id == nil {
		c.Error(src, diag.NoColumn, "%s has no column id", s.name).Fix("add a column id that identifies each row")
		return
	}
	src.Key = artifact.Place{Column: "id", ReadColumn: true, CompareColumn: true, Compare: c.columnCompare("ID", id.Type)}
	if src.Key.Compare == nil {
		c.Error(src, diag.ColumnType, "%s.id is of type %s, which cannot identify a row", s.name, id.Type.Display).Fix("make it a uuid, an integer or text")
	}
}

func (c *checker) place(s *source, f *artifact.Field) {
	if f.Type == "" || c.lacking(f.Type) != "" {
		return
	}
	p, at := &artifact.Place{}, site{source: s, owner: s.typ, field: f}
	var sh *shape.Shape
	found := absent
	if s.typ.Source.Data != "" {
		p.Keys, sh, found = lookup(s.data, f.Keys)
	}
	if found == unknown {
		p.CompareKey = c.spelling(s, p.Keys)
	}

	column := s.column(f.Keys...)
	if column != nil && column.Name == "data" && s.typ.Source.Data != "" {
		column = nil // it would hand out the keys that no field declares
	}
	if column != nil {
		columnShape := c.shapes.Column(s.relation, column.Name)
		p.ReadAs = c.readAs(f.Type, column.Type, s.typ.Source.Exposed)
		if p.ReadAs != "" {
			columnShape = nil
		}
		switch fits := c.fits(f.Type, columnShape); {
		case !fits && found == absent:
			c.Error(f, diag.ColumnType, "%s is %s, but the column %s.%s is of type %s", at, f.Type, s.name, column.Name, column.Type.Display).
				Fix("change the field's type, or cast the column")
			return
		case !fits:
			column, p.ReadAs = nil, "" // a namesake, such as a foreign key beside the nested object
		default:
			p.Column, p.ReadColumn = column.Name, found != present
			if s.typ.Source.Exposed {
				p.RebuildAs = c.rebuildAs(f.Type, column.Type)
			}
			if p.ReadColumn {
				sh, at.path = columnShape, column.Name
			} else {
				c.namesakes(at, column, c.madeFrom(sh))
			}
		}
	}

	switch {
	case found == absent && column == nil && s.typ.Source.Data == "":
		c.Error(f, diag.NoColumn, "%s has no column %s for %s", s.name, f.Keys[0], at).
			Fix("add the column, or name another with key").Suggest(f.Keys[0], columnNames(s.columns))
		return
	case found == absent && column == nil:
		at.path = "data"
		c.missingKey(at, s.data)
		return
	case at.path == "":
		at.path = "data." + p.Keys[0]
	}
	s.shapes[f] = sh
	s.unproven = s.unproven || found == unknown && column == nil
	c.value(at, f.Type, sh)
	c.comparison(at, p, column, sh)
	s.typ.Source.Places[f.Name] = p
}

// readAs returns geometry for a column of geography, which by itself would be written in hexadecimal.
func (c *checker) readAs(t artifact.TypeRef, column *catalog.Type, exposed bool) string {
	kind, isArray := c.spatial(t), column.Elem() != nil
	wanted := kind != "" && kind != artifact.BaseRaster && t.IsList() == isArray || exposed
	switch {
	case !wanted || column.Innermost() != c.catalog.PostGIS(artifact.BaseGeography):
		return ""
	case isArray:
		return c.catalog.PostGIS(artifact.BaseGeometry).SQL + "[]"
	}
	return c.catalog.PostGIS(artifact.BaseGeometry).SQL
}

// rebuildAs returns a column's artifact.Place.RebuildAs.
func (c *checker) rebuildAs(t artifact.TypeRef, column *catalog.Type) string {
	switch inner, isArray := column.Innermost(), column.Elem() != nil; {
	case t.IsList() != isArray: // it has several dimensions
		return ""
	case isHstore(inner):
		return artifact.BaseHstore
	case isArray && familyOf(inner) == family.JSON:
		return "json"
	}
	return ""
}

// namesakes reports a field that is read from a key but looked up by a column that must hold something else. Text may be
// any type's spelling.
func (c *checker) namesakes(at site, column *catalog.Column, key *catalog.Type) {
	if key == nil {
		return
	}
	a, b := familyOf(column.Type.Base()), familyOf(key)
	if both := a | b; a != b && !both.Has(family.Text|family.JSON) && both&^family.Numbers != 0 {
		c.errorOrWarn(at.field, diag.ColumnType, "%s is read from data as %s, but is filtered by the column %s.%s of type %s", at, key.Display, at.source.name, column.Name, column.Type.Display).
			Fix("make the two hold the same value, or rename the column")
	}
}
