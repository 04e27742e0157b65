package sqlgen

import (
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// A Reference identifies an entity that a federation's gateway asks for.
type Reference struct {
	Type *artifact.Type // nil if the entity is not to be read
	Key  input.Object   // a value for each of the type's key fields, in order
}

// CheckKey returns an error if a value of the entity's key cannot be sent as its column's type.
func CheckKey(s *schema.Schema, e Reference) *input.Error {
	b := &builder{schema: s}
	for i, p := range e.Type.Source.Keys() {
		b.inField(e.Key[i].Name, func() string { return b.keyParam(e.Key[i].Value, e.Type.KeyType(i), p) })
	}
	return b.err
}

// Entities returns the statement that reads the entities of every type, with one scan of each source. Its one value is a
// JSON array of pairs, in any order: the index of an entity, and its positional object. An entity has no pair if no row has
// its key, and several if the key is not unique.
func Entities(s *schema.Schema, projections Projections, f *selection.Field, entities []Reference, vars input.Object) (Statement, *input.Error) {
	indexes := map[*artifact.Type][]int{}
	for i, e := range entities {
		indexes[e.Type] = append(indexes[e.Type], i)
	}
	b := &builder{schema: s, projections: projections, vars: vars}
	var reads []string
	for _, name := range s.Policy.Federation.Entities { // in a fixed order, so that fewer statements are prepared
		if t := s.Types[name]; indexes[t] != nil {
			reads = append(reads, b.entitiesOf(t, f.On(name), entities, indexes[t]))
		}
	}
	return b.finishEntities(reads...)
}

// ByKeys is like [Entities], for rows of one type whose key has one field. It skips a key that no row could have.
func ByKeys(s *schema.Schema, projections Projections, set *selection.Set, keys []string, vars input.Object) (Statement, *input.Error) {
	t := s.Types[set.Type]
	entities := make([]Reference, len(keys))
	var valid []int
	for i, key := range keys {
		entities[i] = Reference{Type: t, Key: input.Object{{Name: "id", Value: key}}}
		if CheckKey(s, entities[i]) == nil {
			valid = append(valid, i)
		}
	}
	b := &builder{schema: s, projections: projections, vars: vars}
	return b.finishEntities(b.entitiesOf(t, set, entities, valid))
}

// finishEntities returns the statement that gathers the pairs of some queries in one array.
func (b *builder) finishEntities(reads ...string) (Statement, *input.Error) {
	all := jsonArray(itemsOf("pair", " FROM ("+strings.Join(reads, " UNION ALL ")+") entities(pair)"))
	return b.finish("SELECT " + b.limitSize(all))
}

// entitiesOf returns a query with a pair for each of the entities at the indexes, which are of type t.
//
// The source is filtered by ANY before it is joined with the keys, because PostgreSQL can push that condition into a view
// that groups its rows, which it cannot do with a join's.
func (b *builder) entitiesOf(t *artifact.Type, set *selection.Set, entities []Reference, indexes []int) string {
	s, wanted := b.allRows(t).forSelection(set), b.newAlias()
	arrays := []string{b.param(intArray(indexes), "int4[]")}
	columns := []string{"n"}
	var matches []string
	for k, p := range t.Source.Keys() {
		values := make([]any, len(indexes))
		for i, index := range indexes {
			values[i] = entities[index].Key[k].Value
		}
		array := b.valueParam(values, "["+t.KeyType(k)+"]", comparisonType(*p.Compare, values).ArrayOf())
		column := "key" + strconv.Itoa(k)
		arrays, columns = append(arrays, array), append(columns, column)
		s = s.and(s.Equals(p, "ANY ("+array+")"))
		matches = append(matches, s.Equals(p, wanted+"."+column))
	}
	pair := func() string { return "'[' || " + wanted + ".n::text || ',' || " + b.object(s.row, set) + " || ']'" }
	return "SELECT " + b.metered(b.smallPageItem(), pair) +
		" FROM (SELECT " + commaList(s.WithDataOnce(s.columns())...) + s.from() + " OFFSET 0) " + s.Alias +
		" JOIN unnest(" + commaList(arrays...) + ") " + wanted + "(" + commaList(columns...) + ") ON " + strings.Join(matches, " AND ")
}

func intArray(numbers []int) string {
	text := []byte{'{'}
	for i, n := range numbers {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendInt(text, int64(n), 10)
	}
	return string(append(text, '}'))
}
