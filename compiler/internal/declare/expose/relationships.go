package expose

import (
	"slices"
	"strings"

	"github.com/jinzhu/inflection"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

// relationships gives each foreign key between exposed relations a field at either end.
func (r *reader) relationships(relations []*relation) {
	byOID := map[uint32]*relation{}
	for _, rel := range relations {
		byOID[rel.OID] = rel
	}
	// Those that point outwards come first, so that a table's own keys have the first pick of names.
	for _, child := range relations {
		for _, key := range child.foreignKeys() {
			if parent := byOID[key.Target.OID]; r.follows(child, parent, key) {
				r.toParent(child, parent, key)
				child.followed = append(child.followed, key)
			}
		}
	}
	for _, child := range relations {
		for _, key := range child.followed {
			r.toChildren(child, byOID[key.Target.OID], key)
		}
	}
}

// follows reports whether a foreign key becomes relationships. It says why not, unless an end was not chosen or has a
// finding of its own. parent is nil outside the exposed schemas.
func (r *reader) follows(child, parent *relation, key foreignKey) bool {
	what := "the foreign key (" + strings.Join(key.own, ", ") + ") of " + child.SQL
	switch {
	case key.Target.IsPartition && child.typ != nil:
		r.leaveOut(what, "it refers to a partition", "declare a relationship to the partitioned table")
	case parent == nil:
	case child.typ != nil && parent.declared, child.declared && parent.typ != nil:
		r.note("%s gives no relationship by itself, since one end of it is a declared type", what)
	case child.typ == nil || parent.typ == nil:
	case key.Period:
		r.leaveOut(what, "its PERIOD matches rows by overlap, and a relationship joins by equality",
			"declare a list that joins by the other columns, or write a computed field that tests the overlap")
	case !child.allJoinable(key.own) || !parent.allJoinable(key.other):
		r.leaveOut(what, "a column of it is not exposed, or is no plain value", "declare the relationship")
	case !slices.EqualFunc(key.own, key.other, func(a, b string) bool { return child.comparedAs(a) == parent.comparedAs(b) }):
		r.leaveOut(what, "its two ends are of different types", "give them one type, or declare the relationship over a view that casts")
	default:
		return true
	}
	return false
}

func (rel *relation) allJoinable(columns []string) bool {
	return !slices.ContainsFunc(columns, func(name string) bool { return !rel.joinable(name) })
}

// comparedAs is the same for two columns that can be joined as they are.
func (rel *relation) comparedAs(name string) string {
	t := rel.Column(name).Type.Base()
	switch t.Builtin() {
	case "int2", "int4", "int8", "numeric":
		return "number"
	case "text", "varchar", "bpchar":
		return "text"
	case "timestamp", "timestamptz":
		return "moment"
	}
	return t.SQL
}

// role returns what a key's columns call the row that they refer to: author for author_id or fk_author.
func role(key foreignKey) string {
	var words []string
	for _, column := range key.own {
		words = append(words, strings.TrimPrefix(strings.TrimSuffix(names.Snake(column), "_id"), "fk_"))
	}
	return strings.Join(words, "_and_")
}

func (r *reader) toParent(child, parent *relation, key foreignKey) {
	t := artifact.TypeRef(parent.typ.Name)
	if child.alwaysFindsParent(key) && !slices.ContainsFunc(key.own, func(name string) bool { return !child.fields[name].Type.NonNull() }) {
		t += "!"
	}
	one := singular(parent.Name)
	choices := []string{one, one + "_by_" + role(key)}
	if len(key.own) == 1 && role(key) != "id" {
		choices = []string{role(key), one + "_by_" + role(key)}
	}
	r.relate(child, parent, key.own, key.other, t, choices)
}

func (r *reader) toChildren(child, parent *relation, key foreignKey) {
	t, name := artifact.TypeRef("["+child.typ.Name+"!]!"), inflection.Plural(names.Snake(child.Name))
	if child.isOneToOne(key) {
		t, name = artifact.TypeRef(child.typ.Name), singular(child.Name)
	}
	choices := []string{name, name + "_by_" + role(key)}
	if slices.ContainsFunc(child.foreignKeys(), func(other foreignKey) bool { return other.Target == key.Target && !slices.Equal(other.own, key.own) }) {
		choices = choices[1:]
	}
	r.relate(parent, child, key.other, key.own, t, choices)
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
		case there == nil && spellable(f.Name) && !operator.IsLogical(f.Name):
			r.Mark(f, r.Expose.Pos)
			from.typ.Fields, r.Joins[f] = append(from.typ.Fields, f), on
			return
		case there != nil && there.Type.Named() == t.Named() && slices.EqualFunc(r.Joins[there], on, func(a, b *artifact.Join) bool { return *a == *b }):
			return
		}
	}
	r.leaveOut("the relationship from "+from.SQL+" to "+to.SQL, "the name "+r.spell(choices[0])+" is taken, or GraphQL cannot spell it", "declare it under another name")
}
