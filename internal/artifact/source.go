package artifact

import (
	"slices"
)

// Source is the view or table from which a type is read.
type Source struct {
	Relation string `json:"relation"` // as SQL; it has a schema after the compiler's check
	// Projection is set if a table is kept equal to Relation, which is then a view.
	Projection *Projection `json:"projection,omitempty"`

	// These are the names of the type's root fields. A name is empty if that field is switched off.
	ByID       string `json:"by_id,omitempty"`
	List       string `json:"list,omitempty"`
	Aggregate  string `json:"aggregate,omitempty"`
	Connection string `json:"connection,omitempty"`
	// Node holds the parts of a nodeId that come before the key. It is nil if the type does not implement Node.
	Node []string `json:"node,omitempty"`

	// Key is the id column. An exposed relation may have none, and its rows are then not entities in a cascade.
	Key Place `json:"key"`
	// Exposed means that [expose] declared the source from the catalog.
	Exposed bool `json:"exposed,omitempty"`
	// KeyFields are the fields that identify a row of an exposed source. It may have none.
	KeyFields []string `json:"key_fields,omitempty"`
	// KeyDeclared means that the project declared KeyFields, so the catalog need not prove that they are unique.
	KeyDeclared bool `json:"key_declared,omitempty"`

	// BypassRLS means that the project allows the source to bypass row-level security.
	BypassRLS bool `json:"bypass_rls,omitempty"`
	// Protected means that one caller may be able to read something here that another cannot. It is set only in a
	// project with auth.
	Protected bool `json:"protected,omitempty"`
	// Unfiltered means that the source hides no row from any caller, so a row that cannot be read has been deleted. It
	// is set only in a project with subscriptions.
	Unfiltered bool `json:"unfiltered,omitempty"`

	Data   string            `json:"data,omitempty"`   // the type of the data column, "json" or "jsonb", if it has one
	Places map[string]*Place `json:"places"`           // by field name
	Joined []string          `json:"joined,omitempty"` // the columns that only relationships and lookups read
}

// Keys returns the places of the values that identify a row. An exposed source may have none.
func (s *Source) Keys() []*Place {
	if !s.Exposed {
		return []*Place{&s.Key}
	}
	keys := make([]*Place, len(s.KeyFields))
	for i, name := range s.KeyFields {
		keys[i] = s.Places[name]
	}
	return keys
}

// Columns returns the names of all columns of the relation that queries may read, sorted.
func (s *Source) Columns() []string {
	names := append(make([]string, 0, len(s.Joined)+len(s.Places)+2), s.Joined...)
	names = append(names, s.Key.Column)
	if s.Data != "" {
		names = append(names, "data")
	}
	for _, p := range s.Places {
		names = append(names, p.Column)
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == "" })
}

// Place says where a source stores one field: under a key of the data column, in a column of its own, or both.
type Place struct {
	// Keys are the keys of the data column under which the field may appear.
	Keys []string `json:"keys,omitempty"`
	// CompareKey is the one of Keys that an index uses, if any. Filters and sorts then read only that key.
	CompareKey string `json:"compare_key,omitempty"`
	// Column is the column that has the field's name, if there is one.
	Column string `json:"column,omitempty"`
	// ReadColumn means that the data column is not known to hold the field, so reads fall back on Column.
	ReadColumn bool `json:"read_column,omitempty"`
	// ReadAs is a type to cast Column to before it is converted to JSON. A geography needs such a cast to become GeoJSON.
	ReadAs string `json:"read_as,omitempty"`
	// RebuildAs is set for an exposed column that jsonb_populate_record cannot fill from the column's own JSON. It is
	// BaseHstore for an hstore or an array of hstore, and "json" for an array of json or jsonb.
	RebuildAs string `json:"rebuild_as,omitempty"`
	// CompareColumn means that filters and sorts use Column without a cast, and so can use its indexes.
	CompareColumn bool `json:"compare_column,omitempty"`
	// Compare is the SQL type as which the field is filtered and sorted. It is nil for an object, and for a field that
	// cannot be filtered.
	Compare *SQLType `json:"compare,omitempty"`
}

// Compared returns the place that filters and sorts read, which is p with Keys narrowed to CompareKey.
func (p *Place) Compared() *Place {
	if p.CompareKey == "" {
		return p
	}
	narrowed := *p
	narrowed.Keys = []string{p.CompareKey}
	return &narrowed
}

// Relationship is a field whose value is read from another source.
type Relationship struct {
	Name string  `json:"name"`
	Type TypeRef `json:"type"` // a list for to-many
	Doc
	On []*Join `json:"on"`
	// These are the names of the fields that accompany a to-many relationship. A name is empty if another field already
	// has it.
	Aggregate  string `json:"aggregate,omitempty"`
	Connection string `json:"connection,omitempty"`
}

// Join is one equality in a relationship's join condition.
type Join struct {
	Own   Side `json:"own"`
	Other Side `json:"other"`
}

// Side is one operand of a Join, or what an argument of a lookup matches. Name is a declared field, unless Column is set. Then Name is a column for which no
// field is declared, and Column is its type.
type Side struct {
	Name   string   `json:"name"`
	Column *SQLType `json:"column,omitempty"`
}

// Place returns where src stores the operand.
func (s Side) Place(src *Source) *Place {
	if s.Column == nil {
		return src.Places[s.Name]
	}
	return &Place{Column: s.Name, ReadColumn: true, CompareColumn: true, Compare: s.Column}
}

// Relationship returns the relationship whose Name, Aggregate or Connection is field, or nil.
func (t *Type) Relationship(field string) *Relationship {
	for _, r := range t.Relationships {
		if r.Name == field || r.Aggregate == field || r.Connection == field {
			return r
		}
	}
	return nil
}

// The names of the fields for Relay's global object identification.
const (
	NodeID    = "nodeId"
	NodeQuery = "node"
)

// KeyFields returns the declared fields that identify an object, or nil if they are not all declared.
func (t *Type) KeyFields() []*Field {
	if !t.Source.Exposed {
		if id := t.Field("id"); id != nil && slices.Contains(id.Keys, "id") {
			return []*Field{id}
		}
		return nil
	}
	var fields []*Field
	for _, name := range t.Source.KeyFields {
		fields = append(fields, t.Field(name))
	}
	return fields
}

// KeyType returns the type as which a client sends the value at index i of the source's Keys.
func (t *Type) KeyType(i int) TypeRef {
	if !t.Source.Exposed {
		return "ID"
	}
	return t.Field(t.Source.KeyFields[i]).Type
}

// IsEntity reports whether the type has an id column and declares its key fields, so that a client's cache and the
// database identify an object by the same id.
func (t *Type) IsEntity() bool {
	return t.Source != nil && t.Source.Key.Column != "" && t.KeyFields() != nil
}
