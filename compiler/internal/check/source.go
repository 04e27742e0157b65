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

// A source is a type whose relation was found, and what the relation's definition shows about it.
type source struct {
	typ      *artifact.Type
	relation *catalog.Relation
	name     string // for messages
	columns  []catalog.Column
	data     *shape.Shape // of the column data; nil if it is unknown
	// shapes has an entry for each field that was found. It is nil if the field's shape, or even its presence, is unknown.
	shapes map[*artifact.Field]*shape.Shape
	// unproven is set if the definition does not show the presence or the type of some field.
	unproven bool
	// allowsInvalid is set if some field's SQL type allows values that its GraphQL type does not.
	allowsInvalid bool
	// hidesParts is set if a policy can leave parts out of a row. A sample then cannot show that a key is missing or null.
	hidesParts bool
	visited    map[visit]bool
	nulls      *nullFindings // shared by all sources
}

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
	nulls := newNullFindings()
	for _, t := range sourced {
		s := c.checkSource(t, nulls)
		if s != nil {
			c.sources = append(c.sources, s)
		}
	}
	c.reportNulls(nulls)
	return nil
}

// checkSource finds t's relation, and records where it keeps the key and each field. It returns nil if the relation is
// missing or its data column cannot be used.
func (c *checker) checkSource(t *artifact.Type, nulls *nullFindings) *source {
	src := t.Source
	relation, nearest := c.catalog.FindRelation(src.Relation)
	if relation == nil {
		c.reportMissing(src, diag.NoRelation, "view or table", src.Relation, nearest)
		return nil
	}
	s := &source{
		typ:      t,
		relation: relation,
		name:     c.catalog.Short(&relation.Object),
		columns:  relation.Columns(),
		shapes:   map[*artifact.Field]*shape.Shape{},
		visited:  map[visit]bool{},
		nulls:    nulls,
	}
	src.Relation, src.Data, src.Places = relation.SQL, "", map[string]*artifact.Place{}
	c.checkKey(s)

	data := s.column("data")
	if data != nil && !src.Exposed && !isPlainTable(s) {
		base := data.Type.Base()
		s.data = c.shapes.Column(relation, "data")
		switch {
		case familyOf(base) != family.JSON:
			c.Error(src, diag.ColumnType, "%s.data is of type %s, not json or jsonb", s.name, data.Type.Display).Fix("make it jsonb")
			return nil
		case s.data != nil && s.data.Kinds&shape.Object == 0:
			c.Error(src, diag.KeyType, "%s.data is %s, not an object", s.name, s.data.Kinds).Fix("build it with jsonb_build_object")
			return nil
		}
		src.Data = base.Name
	}
	for _, f := range t.Fields {
		c.checkField(s, f)
	}
	return s
}

// isPlainTable reports whether a relation's column data is an ordinary column, rather than the JSON that holds the fields.
// That is so if every field has a column of its own, and data is either one of those columns or is not JSON.
func isPlainTable(s *source) bool {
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

// checkKey checks the column id, and records it as the source's key. An exposed relation may have another key, or none.
func (c *checker) checkKey(s *source) {
	src, id := s.typ.Source, s.column("id")
	hadNone := c.compiled != nil && src.Key.Column == "" // an artifact that was compiled without a key does not need one now
	src.Key = artifact.Place{}
	if src.Exposed && (id == nil || hadNone || !slices.Equal(src.KeyFields, []string{"id"}) || c.leafColumnComparison("ID", id.Type) == nil) {
		return
	}
	if id == nil {
		c.Error(src, diag.NoColumn, "%s has no column id", s.name).Fix("add a column id that identifies each row")
		return
	}
	src.Key = artifact.Place{Column: "id", ReadColumn: true, CompareColumn: true, Compare: c.leafColumnComparison("ID", id.Type)}
	if src.Key.Compare == nil {
		c.Error(src, diag.ColumnType, "%s.id is of type %s, which cannot identify a row", s.name, id.Type.Display).Fix("make it a uuid, an integer or text")
	}
}

// checkField finds a field in the source's data or columns, checks its type, and records how to read and compare it.
func (c *checker) checkField(s *source, f *artifact.Field) {
	if f.Type == "" || c.missingPostGISType(f.Type) != "" {
		return
	}
	p, at := &artifact.Place{}, site{source: s, owner: s.typ, field: f}

	// Look for the field among the keys of data.
	var sh *shape.Shape
	found := absent
	if s.typ.Source.Data != "" {
		p.Keys, sh, found = lookup(s.data, f.Keys)
	}
	if found == unknown {
		p.CompareKey = c.indexedKey(s, p.Keys)
	}

	// Look for a column too. Filters prefer the column, and reads use it unless data is known to have the field.
	column := s.column(f.Keys...)
	if column != nil && column.Name == "data" && s.typ.Source.Data != "" {
		column = nil // reading the whole column would reveal keys that no field declares
	}
	if column != nil {
		columnShape := c.shapes.Column(s.relation, column.Name)
		p.ReadAs = c.readAs(f.Type, column.Type, s.typ.Source.Exposed)
		if p.ReadAs != "" {
			columnShape = nil
		}
		fits := c.canRead(f.Type, columnShape)
		switch {
		case !fits && found == absent:
			c.Error(f, diag.ColumnType, "%s is %s, but the column %s.%s is of type %s", at, f.Type, s.name, column.Name, column.Type.Display).
				Fix("change the field's type, or cast the column")
			return
		case !fits:
			column, p.ReadAs = nil, "" // an unrelated column of the same name, such as a foreign key beside a nested object
		default:
			p.Column, p.ReadColumn = column.Name, found != present
			if s.typ.Source.Exposed {
				p.RebuildAs = rebuildAs(f.Type, column.Type)
			}
			if p.ReadColumn {
				sh, at.path = columnShape, column.Name
			} else {
				c.checkColumnMatchesKey(at, column, c.builtFrom(sh))
			}
		}
	}

	switch {
	case found == absent && column == nil && s.typ.Source.Data == "":
		c.Error(f, diag.NoColumn, "%s has no column %s for %s", s.name, f.Keys[0], at).
			Fix("add the column, or name another one with the option key").Suggest(f.Keys[0], columnNames(s.columns))
		return
	case found == absent && column == nil:
		at.path = "data"
		c.reportMissingKey(at, s.data)
		return
	case at.path == "":
		at.path = "data." + p.Keys[0]
	}
	s.shapes[f] = sh
	s.unproven = s.unproven || found == unknown && column == nil
	c.checkValue(at, f.Type, sh, c.fieldNull(s, p, found))
	c.chooseComparison(at, p, column, sh)
	s.typ.Source.Places[f.Name] = p
}

// rebuildAs returns the value of [artifact.Place.RebuildAs] for a column that is read as t.
func rebuildAs(t artifact.TypeRef, column *catalog.Type) string {
	inner, isArray := column.Innermost(), column.Elem() != nil
	switch {
	case t.IsList() != isArray: // an array of several dimensions, which is read as JSON
		return ""
	case isHstore(inner):
		return artifact.BaseHstore
	case isArray && familyOf(inner) == family.JSON:
		return "json"
	}
	return ""
}

// checkColumnMatchesKey checks a field that is read from a key of data, but filtered by a column of the same name. It
// reports a mistake if their types show that the two cannot hold the same value. Text and JSON can represent any value.
func (c *checker) checkColumnMatchesKey(at site, column *catalog.Column, key *catalog.Type) {
	if key == nil {
		return
	}
	a, b := familyOf(column.Type.Base()), familyOf(key)
	both := a | b
	bothNumbers := both&^family.Numbers == 0
	if a != b && !bothNumbers && !both.Has(family.Text|family.JSON) {
		c.errorOrWarn(at.field, diag.ColumnType, "%s is read from data as %s, but is filtered by the column %s.%s of type %s", at, key.Display, at.source.name, column.Name, column.Type.Display).
			Fix("make the column hold the same value as the key, or rename the column")
	}
}

// column returns the column with the first of names that exists, or nil.
func (s *source) column(names ...string) *catalog.Column {
	return catalog.FindColumn(s.columns, names...)
}

func columnNames(columns []catalog.Column) (all []string) {
	for _, c := range columns {
		all = append(all, c.Name)
	}
	return all
}
