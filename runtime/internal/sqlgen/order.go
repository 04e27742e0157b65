package sqlgen

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/quote"
)

var directions = map[input.Enum]string{
	"ASC": "", "ASC_NULLS_FIRST": " NULLS FIRST", "ASC_NULLS_LAST": "",
	"DESC": " DESC", "DESC_NULLS_FIRST": " DESC", "DESC_NULLS_LAST": " DESC NULLS LAST",
}

type sortKey struct {
	place     *artifact.Place
	named     string // the field's GraphQL type
	direction string
}

// sortKeys returns the keys of orderBy as written, and then the source's own key, so that no two rows tie.
func sortKeys(t *artifact.Type, orderBy any) ([]sortKey, *input.Error) {
	var keys []sortKey
	items, _ := orderBy.([]any)
	for i, item := range items {
		for _, m := range item.(input.Object) {
			if m.Value == nil {
				return nil, input.Errorf("null is no direction; leave the field out instead").In(m.Name).At(i)
			}
			place := t.Source.Places[m.Name]
			if !slices.ContainsFunc(keys, func(k sortKey) bool { return k.place == place }) {
				keys = append(keys, sortKey{place, t.Field(m.Name).Type.Named(), directions[m.Value.(input.Enum)]})
			}
		}
	}
	own := &t.Source.Key
	if !slices.ContainsFunc(keys, func(k sortKey) bool { return k.place.CompareColumn && k.place.Column == own.Column }) {
		keys = append(keys, sortKey{place: own})
	}
	return keys, nil
}

func (k sortKey) expr(index artifact.Index) string {
	e := index.Enums[k.named]
	if e == nil || k.place.Compare.Base == artifact.BaseEnum {
		return comparand(k.place)
	}
	// An enum that is stored as text sorts in its declared order, as a PostgreSQL enum would.
	labels := make([]string, len(e.Values))
	for i, v := range e.Values {
		labels[i] = quote.Literal(v.Label)
	}
	return "array_position(ARRAY[" + strings.Join(labels, ", ") + "], " + comparand(k.place) + "::text)"
}
