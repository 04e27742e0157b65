package draft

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
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A view is a relation called v_*, and what has been drafted for it.
type view struct {
	*catalog.Relation
	declaration *declaration
	data        *shape.Shape // nil without such a column
}

// findViews returns the tables and views called v_* in some schemas, in the order of those schemas.
func (r *reader) findViews(schemas []string) []*view {
	var found []*view
	var oids []uint32
	for _, rel := range r.catalog.RelationsIn(schemas...) {
		if strings.HasPrefix(rel.Name, "v_") && !rel.IsPartition {
			found, oids = append(found, &view{Relation: rel}), append(oids, rel.OID)
		}
	}
	r.catalog.Preload(oids, nil)
	return found
}

// readViews names every view before it fills any in, since one may nest another.
func (r *reader) readViews(ctx context.Context, schemas []string) error {
	for _, v := range r.findViews(schemas) {
		name := names.Pascal(spell(v.Name[len("v_"):]))
		switch {
		case name == "":
			r.note("%s is left out: GraphQL cannot spell its name", v.SQL)
			continue
		case v.Column("id") == nil:
			r.note("%s is left out: it has no column id", v.SQL)
			continue
		}
		v.declaration = &declaration{kind: object, description: prose(v.Comment), source: v.SQL}
		if short := r.catalog.Short(&v.Object); isRelation(r.catalog, short, v.Relation) {
			v.declaration.source = short
		}
		v.declaration.name = claim(r.taken, name, func(name string) []string {
			roots := new(model.Decls).NewSource(name, "")
			return []string{name, "Query." + roots.ByID, "Query." + roots.List}
		})
		r.views, r.all = append(r.views, v), append(r.all, v.declaration)
		if err := r.readData(ctx, v); err != nil {
			return err
		}
	}
	for _, v := range r.views {
		r.fill(v)
	}
	return nil
}

func isRelation(c *catalog.Catalog, name string, relation *catalog.Relation) bool {
	found, _ := c.FindRelation(name)
	return found == relation
}

func (r *reader) readData(ctx context.Context, v *view) error {
	data := v.Column("data")
	if data == nil || !strings.HasPrefix(data.Type.Base().Builtin(), "json") {
		return nil
	}
	v.data = r.shapes.Column(v.Relation, "data")
	if v.data != nil && !v.data.Open {
		return nil
	}
	sampled, err := r.sample(ctx, v)
	if len(sampled.Keys) == 0 {
		r.note("%s may lack fields: neither the definition of %s nor its rows show all the keys of data", v.declaration.name, v.SQL)
	} else {
		r.note("%s is guessed from some rows, since the definition of %s does not show all the keys of data", v.declaration.name, v.SQL)
	}
	if v.data != nil {
		maps.Copy(sampled.Keys, v.data.Keys)
	}
	v.data = sampled
	return err
}

// fill takes data's keys or, without data, the columns other than pk_* and fk_*. Columns beside data are for filters and
// joins, and may not be meant for clients.
func (r *reader) fill(v *view) {
	t := v.declaration
	t.fields = []*field{{name: "id", typ: "ID!"}}
	if v.data != nil {
		r.addKeys(t, v, v.data)
		return
	}
	for _, c := range v.Columns() {
		if c.Name == "id" || strings.HasPrefix(c.Name, "pk_") || strings.HasPrefix(c.Name, "fk_") {
			continue
		}
		sh := r.shapes.Column(v.Relation, c.Name)
		r.add(t, c.Name, func() artifact.TypeRef { return r.fromShape(v, t, c.Name, sh) })
	}
}

func (r *reader) addKeys(t *declaration, in *view, sh *shape.Shape) {
	if _, ok := sh.Keys["id"]; ok && t.fields == nil {
		t.fields = []*field{{name: "id", typ: "ID"}}
	}
	for _, key := range slices.Sorted(maps.Keys(sh.Keys)) {
		if key != "id" {
			r.add(t, key, func() artifact.TypeRef { return r.fromShape(in, t, key, sh.Keys[key]) })
		}
	}
}

var plainKinds = map[shape.Kind]artifact.TypeRef{shape.String: "String", shape.Number: "Float", shape.Boolean: "Boolean"}

// fromShape is nullable, since a shape does not say otherwise.
func (r *reader) fromShape(in *view, owner *declaration, key string, sh *shape.Shape) artifact.TypeRef {
	switch {
	case sh == nil:
		return "JSON"
	case sh.Kinds == shape.Array:
		switch elem := r.fromShape(in, owner, inflection.Singular(key), sh.Elem); {
		case elem == "JSON":
			return elem
		case sh.Elem.Kinds == shape.Object:
			return "[" + elem + "!]"
		default:
			return "[" + elem + "]"
		}
	case sh.Kinds == shape.Object && len(sh.Keys) > 0:
		return artifact.TypeRef(r.nested(in, owner, key, sh))
	case sh.Type != 0:
		return r.scalar(r.catalog.Type(sh.Type).Innermost())
	}
	return cmp.Or(plainKinds[sh.Kinds], "JSON")
}

// nested takes an object for a view's type only on good grounds, since clients would cache it as that entity. Few keys,
// such as id and name, are none.
func (r *reader) nested(in *view, owner *declaration, key string, sh *shape.Shape) string {
	const telling = 4
	keys := slices.Sorted(maps.Keys(sh.Keys))
	reads := func(v *view) bool { return v != in && slices.Contains(in.Query().References().Relations, v.OID) }
	alike := slices.DeleteFunc(slices.Clone(r.views), func(v *view) bool {
		return v.data == nil || !slices.Equal(keys, slices.Sorted(maps.Keys(v.data.Keys))) ||
			len(keys) < telling && !reads(v) && names.Pascal(key) != v.declaration.name
	})
	if len(alike) == 1 {
		return alike[0].declaration.name
	}
	if r.named[sh] == "" {
		t := r.declare(object, owner.name+names.Pascal(spell(key)))
		r.named[sh] = t.name
		r.addKeys(t, in, sh)
	}
	return r.named[sh]
}

// scalar takes a base type.
func (r *reader) scalar(t *catalog.Type) artifact.TypeRef {
	if t.Builtin() == "uuid" {
		return "ID"
	}
	if t.Kind != "e" {
		return artifact.TypeRef(scalar.ForSQL(t.Builtin()).Name)
	}
	values := map[string]bool{}
	for _, label := range t.Labels {
		if value := names.EnumValue(label); names.Valid(value) && prose(label) == label {
			values[value] = true
		}
	}
	if len(values) < max(1, len(t.Labels)) || spell(t.Name) == "" {
		return "String"
	}
	if r.named[t] == "" {
		e := r.declare(enum, names.Pascal(spell(t.Name)))
		e.labels, r.named[t] = t.Labels, e.name
	}
	return artifact.TypeRef(r.named[t])
}
