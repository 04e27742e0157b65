package shape

import (
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A Deriver derives the shapes of columns. It remembers what it has derived, so a view that many others nest is analyzed once.
// It is not safe for concurrent use.
type Deriver struct {
	catalog *catalog.Catalog
	algebra

	scopes   map[use]*scope // for the query of each view, and the body of each function
	types    map[*catalog.Type]*value
	exported map[*value]*Shape

	pending, assumed map[output]bool // see outputNull
}

// NewDeriver returns a Deriver for the relations of a catalog.
func NewDeriver(cat *catalog.Catalog) *Deriver {
	return &Deriver{
		catalog:  cat,
		algebra:  newAlgebra(),
		scopes:   map[use]*scope{},
		pending:  map[output]bool{},
		assumed:  map[output]bool{},
		types:    map[*catalog.Type]*value{},
		exported: map[*value]*Shape{},
	}
}

// Column returns the shape of to_jsonb(column). The shape of a column that does not exist is unknown.
func (d *Deriver) Column(rel *catalog.Relation, name string) *Shape {
	column := rel.Column(name)
	if column == nil {
		return nil
	}
	d.newUnions = 0
	return d.export(d.relationColumn(rel, *column))
}

func (d *Deriver) export(v *value) *Shape {
	if v.isUnknown() && v.choices == nil {
		return nil
	}
	if s, ok := d.exported[v]; ok {
		return s
	}
	s := &Shape{Kinds: v.kinds &^ jsonNull, Type: v.typ, Collation: v.collation, Open: v.open, ElemNull: v.elemNull, members: v.members}
	if v.is(Object) {
		s.Keys, s.Nulls = make(map[string]*Shape, len(v.members)), map[string]*Null{}
		for key, m := range v.members {
			s.Keys[key] = d.export(m.value)
			if null := m.nullOrAbsent(); null != nil {
				s.Nulls[key] = null
			}
		}
	}
	if v.is(Array) {
		s.Elem = d.export(v.elem)
	}
	s.Written, s.Doubtful = v.written, v.doubtful
	for _, c := range v.choices {
		s.Choices = append(s.Choices, d.export(c))
	}
	d.exported[v] = s
	return s
}
