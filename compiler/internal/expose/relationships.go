package expose

import (
	"slices"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/names"
)

// relationships gives each foreign key between exposed relations a field at either end.
func (r *reader) relationships(relations []*relation) {
	exposed := map[uint32]*relation{}
	for _, rel := range relations {
		if rel.typ != nil {
			exposed[rel.OID] = rel
		}
	}
	// Those that point outwards come first, so that a table's own keys have the first pick of names.
	for _, outwards := range []bool{true, false} {
		for _, child := range relations {
			for _, key := range child.ForeignKeys {
				parent := exposed[key.Target]
				switch {
				case child.typ == nil || parent == nil:
				case !child.allJoinable(key.Own) || !parent.allJoinable(key.Other):
					r.leaveOut("the foreign key ("+strings.Join(key.Own, ", ")+") of "+child.SQL, "a column of it is not exposed, or is no plain value", "declare the relationship")
				case outwards:
					r.toParent(child, parent, key)
				default:
					r.toChildren(child, parent, key)
				}
			}
		}
	}
}

func (rel *relation) allJoinable(columns []string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return !rel.joinable(name) })
}

// role returns what a key's columns call the row that they refer to: author for author_id or fk_author.
func role(key foreignKey) string {
	var words []string
	for _, column := range key.Own {
		words = append(words, strings.TrimPrefix(strings.TrimSuffix(names.Snake(column), "_id"), "fk_"))
	}
	return strings.Join(words, "_and_")
}

func (r *reader) toParent(child, parent *relation, key foreignKey) {
	t := artifact.TypeRef(parent.typ.Name)
	if key.Certain && !slices.ContainsFunc(key.Own, func(name string) bool { return !child.fields[name].Type.NonNull() }) {
		t += "!"
	}
	one := inflection.Singular(names.Snake(parent.Name))
	choices := []string{one, one + "_by_" + role(key)}
	if len(key.Own) == 1 && role(key) != "id" {
		choices = []string{role(key), one + "_by_" + role(key)}
	}
	r.relate(child, parent, key.Own, key.Other, t, choices)
}

func (r *reader) toChildren(child, parent *relation, key foreignKey) {
	t, name := artifact.TypeRef("["+child.typ.Name+"!]!"), inflection.Plural(names.Snake(child.Name))
	if key.Unique {
		t, name = artifact.TypeRef(child.typ.Name), inflection.Singular(names.Snake(child.Name))
	}
	choices := []string{name, name + "_by_" + role(key)}
	if slices.ContainsFunc(child.ForeignKeys, func(other foreignKey) bool { return other.Target == key.Target && !slices.Equal(other.Own, key.Own) }) {
		choices = choices[1:]
	}
	r.relate(parent, child, key.Other, key.Own, t, choices)
}

// relate adds a relationship under the first name that is free, unless the type has it under that name already.
func (r *reader) relate(from, to *relation, own, other []string, t artifact.TypeRef, choices []string) {
	var on []*artifact.Join
	for i := range own {
		on = append(on, &artifact.Join{Own: artifact.Side{Name: from.fields[own[i]].Name}, Other: artifact.Side{Name: to.fields[other[i]].Name}})
	}
	for _, choice := range choices {
		f := &artifact.Field{Name: r.spell(choice), Type: t}
		switch there := from.typ.Field(f.Name); {
		case there == nil && names.Valid(f.Name):
			r.Mark(f, r.Expose.Pos)
			from.typ.Fields, r.Joins[f] = append(from.typ.Fields, f), on
			return
		case there != nil && there.Type.Named() == t.Named() && slices.EqualFunc(r.Joins[there], on, func(a, b *artifact.Join) bool { return *a == *b }):
			return
		}
	}
	r.leaveOut("the relationship from "+from.SQL+" to "+to.SQL, "the name "+r.spell(choices[0])+" is taken", "declare it under another name")
}
