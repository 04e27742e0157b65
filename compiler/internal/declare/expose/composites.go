package expose

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file gives GraphQL types to what functions take and return.

type direction bool

const (
	asInput  direction = true
	asOutput direction = false
)

type composite struct {
	oid uint32
	direction
}

// unknownType describes the part of a type that cannot be served, or returns "".
func (r *reader) unknownType(t *catalog.Type) string {
	switch inner := t.Innermost(); {
	case inner.Kind == "p":
		return t.Display + ", which stands for no one type"
	case inner.Elem() != nil:
		return t.Display + ", which is an array of arrays"
	case inner.TableRow:
		return r.unknownRow(inner)
	case inner.Kind == "c":
		return r.unknownColumns(inner.Columns())
	}
	return ""
}

// unknownRow keeps a function from being a way to a relation that was not named.
func (r *reader) unknownRow(t *catalog.Type) string {
	switch len(r.rows[t.Relation]) {
	case 0:
		return "a row of " + t.SQL + ", which is neither exposed nor declared"
	case 1:
		return ""
	}
	return "a row of " + t.SQL + ", which several types read"
}

func (r *reader) unknownColumns(columns []catalog.Column) string {
	if columns == nil {
		return "a composite without attributes"
	}
	var seen []string
	for _, c := range columns {
		name := r.spell(c.Name)
		if !spellable(name) || slices.Contains(seen, name) {
			return "a column " + c.Name + " that GraphQL cannot spell, or tell from another"
		}
		if why := r.unknownType(c.Type); why != "" {
			return why
		}
		seen = append(seen, name)
	}
	return ""
}

// valueType is nullable throughout, as every value is that PostgreSQL passes.
func (r *reader) valueType(t *catalog.Type, as direction) (ref artifact.TypeRef, spelt string) {
	switch inner := t.Innermost(); {
	case inner.TableRow && as == asOutput:
		ref = artifact.TypeRef(r.rows[inner.Relation][0].Name)
	case inner.Kind == "c":
		ref = artifact.TypeRef(r.composite(inner, as))
	default:
		ref, spelt = r.scalar(inner)
	}
	if t.Elem() != nil {
		ref = "[" + ref + "]"
	}
	return ref, spelt
}

func (r *reader) composite(t *catalog.Type, as direction) string {
	key := composite{t.OID, as}
	if r.composites[key] == "" {
		name := t.Name
		switch {
		case t.TableRow:
			name = r.rows[t.Relation][0].Name
		case !r.hasura:
			name = names.Pascal(name)
		}
		if !spellable(name) {
			name = "Composite"
		}
		if as == asInput {
			name = r.Suffixed(strings.TrimRight(name, "_"), "Input")
		}
		r.composites[key] = r.newComposite(name, t.Comment, t.Columns(), as)
	}
	return r.composites[key]
}

func (r *reader) newComposite(name, description string, columns []catalog.Column, as direction) string {
	t := &artifact.Type{Name: name, Doc: artifact.Doc{Description: strings.TrimSpace(description)}}
	for _, c := range columns {
		f := &artifact.Field{Name: r.spell(c.Name), Keys: []string{c.Name}, Doc: artifact.Doc{Description: strings.TrimSpace(c.Comment)}}
		// A table's row may have columns that the table's type leaves out too.
		if !spellable(f.Name) || t.Field(f.Name) != nil || r.unknownType(c.Type) != "" {
			continue
		}
		// Inside a composite nothing converts geography to GeoJSON, or back.
		f.Type, f.Scalar = r.valueType(c.Type, as)
		if f.Type.Named() == "Geography" {
			f.Type, f.Scalar = artifact.TypeRef(strings.Replace(string(f.Type), "Geography", "String", 1)), ""
		}
		r.Mark(f, r.Expose.Pos)
		t.Fields = append(t.Fields, f)
	}
	for r.typeTaken(t.Name) {
		t.Name += "_"
	}
	r.Mark(t, r.Expose.Pos)
	if as == asInput {
		r.Inputs = append(r.Inputs, t)
	} else {
		r.Types = append(r.Types, t)
	}
	return t.Name
}

var generatedType = regexp.MustCompile(`^(?:node|page_info|cursor|order_by|(.+?)_(?:connection|edge|aggregate|aggregate_fields|group|group_key|bool_exp|order_by|select_column))$`)

// typeTaken counts the types of the query language too, which a function must not push aside.
func (r *reader) typeTaken(name string) bool {
	if m := generatedType.FindStringSubmatch(names.Snake(name)); m != nil && !strings.HasSuffix(name, "_") {
		if m[1] == "" || slices.ContainsFunc(r.Types, func(t *artifact.Type) bool { return t.Source != nil && names.Snake(t.Name) == m[1] }) {
			return true
		}
	}
	return r.taken(name) || slices.Contains(r.fixed, name)
}
