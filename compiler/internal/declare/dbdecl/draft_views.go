package dbdecl

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A view is a relation called v_* or tv_*, and the type that has been drafted for it.
type view struct {
	*catalog.Relation
	typ  *artifact.Type
	data *shape.Shape // of its JSON column data; nil if it has no such column
}

// declareViews declares a type for each relation that chooseRelations returns.
func (d *drafter) declareViews(ctx context.Context, schemas []string) error {
	relations := d.chooseRelations(schemas)
	d.entities = map[string]string{}
	var oids []uint32
	for _, rel := range relations {
		oids = append(oids, rel.OID)
	}
	d.catalog.Preload(oids, nil)

	// Name every type before adding any fields, because one view may nest another.
	for _, rel := range relations {
		noun, _ := nounOf(rel)
		name := d.typeName(noun)
		switch {
		case name == "":
			d.draft.note("%s is left out: %s", rel.SQL, invalidName)
		case rel.Column("id") == nil:
			d.draft.note("%s is left out: it has no column id", rel.SQL)
		default:
			v := &view{Relation: rel, typ: d.declareType(rel, name)}
			d.views = append(d.views, v)
			if err := d.readData(ctx, v); err != nil {
				return err
			}
		}
	}
	for _, v := range d.views {
		d.declareFields(v)
	}
	return nil
}

// declareType declares a view's type, with no fields yet. The name gets a number if it or the name of a query is taken. A
// name that every schema needs, such as Subscription, gets the suffix Record instead, which its queries do not get.
func (d *drafter) declareType(rel *catalog.Relation, name string) *artifact.Type {
	suffix, noun := "", singular(name)
	if slices.Contains(d.fixedNames, name) {
		suffix = "Record"
	}
	base := model.Numbered(name, func(name string) bool {
		src := d.NewSource(name, "")
		return d.isTaken(name+suffix) || d.queryNames[src.ByID] || d.queryNames[src.List]
	})
	if suffix != "" {
		d.draft.note("the type of %s is called %s, because the schema needs the name %s itself", rel.SQL, base+suffix, name)
	}
	name = base + suffix
	d.entities[noun] = cmp.Or(d.entities[noun], name)
	source := d.catalog.Short(&rel.Object)
	if found, _ := d.catalog.FindRelation(source); found != rel {
		source = rel.SQL // a relation earlier on the search path has the same name
	}
	t := &artifact.Type{Name: name, Doc: artifact.Doc{Description: printable(rel.Comment)}, Source: d.NewSource(base, source)}
	d.mark(t)
	d.Types = append(d.Types, t)
	d.rowTypes[rel.OID] = []*artifact.Type{t}
	d.queryNames[t.Source.ByID], d.queryNames[t.Source.List] = true, true
	return t
}

// readData works out the shape of a view's data column from its definition. If that does not show every key, it samples rows.
func (d *drafter) readData(ctx context.Context, v *view) error {
	data := v.Column("data")
	if data == nil || !strings.HasPrefix(data.Type.Base().Builtin(), "json") {
		return nil
	}
	v.data = d.shapes.Column(v.Relation, "data")
	if v.data != nil && !v.data.Open {
		return nil
	}
	sampled, err := d.sample(ctx, v)
	if len(sampled.Keys) == 0 {
		d.draft.note("%s may lack fields: neither the definition of %s nor its rows show all the keys of data", v.typ.Name, v.SQL)
	} else {
		d.draft.note("%s is guessed from some rows, since the definition of %s does not show all the keys of data", v.typ.Name, v.SQL)
	}
	if v.data != nil {
		maps.Copy(sampled.Keys, v.data.Keys)
	}
	v.data = sampled
	return err
}

// declareFields gives a view's type a field for each key of data. Its other columns are for filters and joins, and may
// not be meant for clients. A view without data gets a field for each column, except pk_* and fk_*.
func (d *drafter) declareFields(v *view) {
	v.typ.Fields = []*artifact.Field{{Name: "id", Type: "ID!"}}
	if v.data != nil {
		d.addKeys(v, v.typ, v.data)
		return
	}
	for _, c := range v.Columns() {
		if c.Name != "id" && !strings.HasPrefix(c.Name, "pk_") && !strings.HasPrefix(c.Name, "fk_") {
			d.addField(v, v.typ, c.Name, d.shapes.Column(v.Relation, c.Name))
		}
	}
}

// addKeys gives t a field for each key of an object in the view v, except id.
func (d *drafter) addKeys(v *view, t *artifact.Type, object *shape.Shape) {
	for _, key := range slices.Sorted(maps.Keys(object.Keys)) {
		if key != "id" {
			d.addField(v, t, key, object.Keys[key])
		}
	}
}

func (d *drafter) addField(v *view, owner *artifact.Type, key string, sh *shape.Shape) {
	f := d.newField(owner, key)
	if f != nil {
		f.Type = d.shapeType(v, owner, key, sh)
		owner.Fields = append(owner.Fields, f)
	}
}

// newField returns the field for a key or a column, without its type. If there can be no such field, it notes that and returns nil.
func (d *drafter) newField(owner *artifact.Type, key string) *artifact.Field {
	name := d.fieldName(key)
	fitsInTag := !strings.ContainsAny(key, `,"\[]{}`) && strings.TrimSpace(key) == key
	if name == "" || !fitsInTag || owner.Field(name) != nil {
		d.draft.note("%s has no field for %q, which does not give a valid, distinct GraphQL name", owner.Name, key)
		return nil
	}
	return &artifact.Field{Name: name, Keys: []string{key}}
}

var jsonScalars = map[shape.Kind]artifact.TypeRef{shape.String: "String", shape.Number: "Float", shape.Boolean: "Boolean"}

// shapeType returns the GraphQL type for the value under a key. It is nullable, because a shape always allows null.
func (d *drafter) shapeType(v *view, owner *artifact.Type, key string, sh *shape.Shape) artifact.TypeRef {
	switch {
	case sh == nil:
		return "JSON"
	case sh.Kinds == shape.Array:
		elem := d.shapeType(v, owner, inflection.Singular(key), sh.Elem)
		if elem == "JSON" {
			return elem
		}
		if sh.Elem.Kinds == shape.Object {
			elem += "!"
		}
		return "[" + elem + "]"
	case sh.Kinds == shape.Object && len(sh.Keys) > 0:
		return artifact.TypeRef(d.nestedType(v, owner, key, sh))
	case sh.Type != 0:
		t, _ := d.leafType(d.catalog.Type(sh.Type).Innermost())
		return t
	}
	return cmp.Or(jsonScalars[sh.Kinds], "JSON")
}

// nestedType returns the name of the type for an object inside the view v. That is another view's type if the object
// seems to be that view's data. Otherwise it declares a new type.
func (d *drafter) nestedType(v *view, owner *artifact.Type, key string, object *shape.Shape) string {
	matches := slices.DeleteFunc(slices.Clone(d.views), func(other *view) bool { return !v.nests(other, key, object) })
	if len(matches) == 1 {
		return matches[0].typ.Name
	}
	if name, ok := d.nestedTypes[object]; ok {
		return name
	}
	t := &artifact.Type{Name: model.Numbered(owner.Name+d.typeName(key), d.isTaken)}
	d.mark(t)
	d.Types = append(d.Types, t)
	d.nestedTypes[object] = t.Name
	if _, ok := object.Keys["id"]; ok {
		t.Fields = []*artifact.Field{{Name: "id", Type: "ID"}}
	}
	d.addKeys(v, t, object)
	return t.Name
}

// nests reports whether the object under key in v seems to be the data of the view other. A wrong guess would make clients
// cache the object as another entity. So the keys must be the same, and if there are only a few, such as id and name, then
// v must also read other, or key must be the name of its type.
func (v *view) nests(other *view, key string, object *shape.Shape) bool {
	const distinctiveKeys = 4
	if other.data == nil || !maps.EqualFunc(object.Keys, other.data.Keys, func(_, _ *shape.Shape) bool { return true }) {
		return false
	}
	return len(object.Keys) >= distinctiveKeys || names.Pascal(key) == other.typ.Name ||
		other != v && slices.Contains(v.Query().References().Relations, other.OID)
}
