package queries_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// A world is a set of random rows. It holds them in Go, and has a server for each way of storing them.
type world struct {
	*rand.Rand
	rows    map[*entity][]record
	servers map[string]*gw.Gateway // by prefix
}

func pick[T any](w *world, from []T) T { return from[w.IntN(len(from))] }

// some returns between least and most distinct items, in random order.
func some[T any](w *world, from []T, least, most int) []T {
	from = slices.Clone(from)
	w.Shuffle(len(from), func(i, j int) { from[i], from[j] = from[j], from[i] })
	return from[:min(len(from), least+w.IntN(most-least+1))]
}

func (w *world) oneIn(n int) bool { return w.IntN(n) == 0 }

// eachWorld runs test once for each seed. The session's time zone is not a whole number of hours from UTC.
func eachWorld(t *testing.T, test func(t *testing.T, w *world)) {
	t.Parallel()
	pool := pgtest.Pool(t, schemaSQL(), `DO $$ BEGIN
		EXECUTE format('ALTER DATABASE %I SET timezone = ''<+0545>-05:45''', current_database()); END $$`)
	servers := map[string]*gw.Gateway{}
	for _, prefix := range prefixes {
		servers[prefix] = gw.Serve(t, gw.Compile(t, pool, gw.Project(t, schemaTOML(prefix))), pool)
	}
	for seed := *firstSeed; seed < *firstSeed+*seeds && !t.Failed(); seed++ {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), rows: map[*entity][]record{}, servers: servers}
			w.populate()
			w.store(t, pool)
			test(t, w)
		})
	}
}

const itemCount = 30

func (w *world) populate() {
	for _, id := range some(w, samples["UUID"], 6, 6) { // One sample is left out, so some items refer to a missing owner.
		w.rows[owner] = append(w.rows[owner], w.record(owner, 2))
		w.rows[owner][len(w.rows[owner])-1]["id"] = id
	}
	for _, i := range w.Perm(itemCount) {
		r := w.record(item, 3)
		r["id"] = strconv.Itoa(i + 1)
		w.rows[item] = append(w.rows[item], r)
	}
	for e, rows := range w.rows {
		for _, f := range e.fieldsWhere(field.related) {
			for _, r := range rows {
				var found []any
				for _, other := range w.rows[f.of] {
					if r[f.own] == other[f.other] {
						found = append(found, other)
					}
				}
				r[f.name] = append(found, nil)[0]
				if f.list {
					r[f.name] = found
				}
			}
		}
	}
}

func (w *world) record(e *entity, depth int) record {
	r := record{}
	for _, f := range e.fields {
		one := func() any {
			if f.of != nil {
				return w.record(f.of, depth-1)
			}
			return pick(w, samples[f.kind])
		}
		switch {
		case f.related() || w.oneIn(4) || f.of != nil && depth == 0:
		case f.list:
			list := make([]any, w.IntN(3))
			for i := range list {
				if !w.oneIn(8) {
					list[i] = one()
				}
			}
			r[f.name] = list
		default:
			r[f.name] = one()
		}
	}
	return r
}

// records returns the objects in a field's value.
func records(v any) (found []record) {
	list, ok := v.([]any)
	if !ok {
		list = []any{v}
	}
	for _, v := range list {
		if r, ok := v.(record); ok {
			found = append(found, r)
		}
	}
	return found
}

func (w *world) store(t *testing.T, pool *pgxpool.Pool) {
	for _, e := range []*entity{item, owner} {
		var plain, stored []any
		for _, r := range w.rows[e] {
			plain, stored = append(plain, w.document(e, r, false)), append(stored, w.document(e, r, true))
		}
		if _, err := pool.Exec(t.Context(), fmt.Sprintf(`TRUNCATE tb_%[1]s, tv_%[1]s;
			INSERT INTO tb_%[1]s SELECT * FROM jsonb_populate_recordset(NULL::tb_%[1]s, $json$%[2]s$json$);
			INSERT INTO tv_%[1]s SELECT (d->>'id')::%[4]s, d FROM jsonb_array_elements($json$%[3]s$json$) d;
			UPDATE tb_%[1]s SET main_part = 'null' WHERE main_part IS NULL AND rank > 1;
			UPDATE tb_item SET extra = 'null' WHERE extra IS NULL AND id %% 2 = 0;
			ANALYZE tb_%[1]s, tv_%[1]s`, e.table, quoted(plain), quoted(stored), sqlTypes[e.fields[0].kind])); err != nil {
			t.Fatal(err)
		}
	}
}

// document returns a record as a JSON object. A null field may be omitted. With eitherSpelling, a key may be in camel
// case.
func (w *world) document(e *entity, r record, eitherSpelling bool) map[string]any {
	object := map[string]any{}
	for _, f := range e.fields {
		key := f.column()
		if eitherSpelling && w.oneIn(2) {
			key = f.name
		}
		if !f.related() && (r[f.name] != nil || w.oneIn(2)) {
			object[key] = w.stored(f, r[f.name])
		}
	}
	return object
}

func (w *world) stored(f field, v any) any {
	switch v := v.(type) {
	case record:
		return w.document(f.of, v, true)
	case []any:
		list := make([]any, len(v))
		for i := range v {
			list[i] = w.stored(f, v[i])
		}
		return list
	case string:
		switch f.kind {
		case "Mood":
			return moodLabels[slices.Index(moods, v)]
		case "ID", "Int", "BigInt", "Decimal", "Float", "Boolean", "JSON":
			return json.RawMessage(v)
		}
	}
	return v
}
