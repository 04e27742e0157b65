package queries_test

import (
	"slices"
	"testing"

	"github.com/tidwall/gjson"
)

// check sends the fields to every server, and compares the responses with the expected one.
func (w *world) check(t *testing.T, e *entity, fields ...selected[[]record]) {
	t.Helper()
	w.askAll(t, func(q *request) string { return texts(q, fields) }, wants(w.rows[e], fields))
}

// checkOn is like check, but uses only the server for prefix, and returns the data.
func (w *world) checkOn(t *testing.T, prefix string, e *entity, fields ...selected[[]record]) gjson.Result {
	t.Helper()
	return w.ask(t, prefix, style(w.IntN(3)), func(q *request) string { return texts(q, fields) }, wants(w.rows[e], fields))
}

func (w *world) entity() *entity { return pick(w, []*entity{item, item, owner}) }

func idOf(e *entity) []selected[record] { return []selected[record]{stored(e.fields[0])} }

// bothWays selects the rows that match a filter and the rows that match its negation. Together they distinguish false
// from unknown.
func bothWays(e *entity, filter object, holds func(record) truth) (fields []selected[[]record]) {
	for i, written := range []object{filter, {{"_not", filter}}} {
		fields = append(fields, branch(plural(e), []argument{{"where", e.name + "BoolExp", written}}, idOf(e), func(rows []record, answer func(record) any) any {
			kept := matching(rows, func(r record) truth { return truthOf(holds(r) == []truth{yes, no}[i]) })
			return each(ascending(e.fields[:1]).sorted(kept), answer)
		}))
	}
	return fields
}

func TestRandomOperandsOfEveryOperatorMatchTheModel(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for _, f := range item.fieldsWhere(func(f field) bool { return f.of == nil }) {
			var fields []selected[[]record]
			for _, op := range operators(f) {
				c := w.comparison(f, op)
				fields = append(fields, bothWays(item, nest([]string{f.name, op}, c.value), func(r record) truth { return c.holds(r[f.name]) })...)
			}
			w.check(t, item, fields...)
		}
	})
}

func TestRandomFiltersMatchTheModel(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for range 60 {
			e := w.entity()
			filter, holds := w.filter(e, 4)
			w.check(t, e, bothWays(e, filter, holds)...)
		}
	})
}

func TestRandomListsMatchTheModel(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for range 50 {
			e := w.entity()
			w.check(t, e, w.list(e, plural(e), 2))
		}
	})
}

func TestRandomAggregatesMatchTheModel(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for range 40 {
			e := w.entity()
			w.check(t, e, w.aggregate(e, plural(e), 1))
		}
	})
}

// cursors returns the cursor of every item in the window's order, including items that its filter excludes.
func (w *world) cursors(t *testing.T, prefix string, win window) map[any]string {
	t.Helper()
	all := window{order: win.order, holds: func(record) truth { return yes }}
	all.args = slices.DeleteFunc(slices.Clone(win.args), func(a argument) bool { return a.name == "filter" })
	cursors := map[any]string{}
	for _, edge := range w.checkOn(t, prefix, item, all.field("items", idOf(item), nil)).Get("f0.f0").Array() {
		cursors[edge.Get("f1.f0").Str] = edge.Get("f0").Str
	}
	return cursors
}

func TestRandomPagingVisitsEveryRowOnce(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for range 8 {
			start := w.window(item)
			start.size, start.n = pick(w, []string{"first", "last"}), 3+w.IntN(7)
			for _, prefix := range prefixes {
				win, cursors := start, w.cursors(t, prefix, start)
				var visited []any
				for more := true; more; {
					got := w.checkOn(t, prefix, item, win.field("items", idOf(item), cursors)).Get("f0")
					ids, p := got.Get("f1.#.f0").Value().([]any), win.page(w.rows[item])
					if win.size == "first" {
						visited, more = append(visited, ids...), p.next
						if more {
							win.after = p.rows[len(p.rows)-1]
						}
					} else {
						visited, more = append(ids, visited...), p.previous
						if more {
							win.before = p.rows[0]
						}
					}
				}
				want := each(win.order.sorted(matching(w.rows[item], win.holds)), func(r record) any { return r["id"] }).([]any)
				if !slices.Equal(visited, want) {
					t.Fatalf("over %sitem with %v\n got %v\nwant %v", prefix, win.args, visited, want)
				}
			}
		}
	})
}

func TestRandomWindowsMatchTheModelAtTheRootAndInARelationship(t *testing.T) {
	eachWorld(t, func(t *testing.T, w *world) {
		for range 12 {
			win := w.window(item)
			for _, prefix := range prefixes {
				cursors := w.cursors(t, prefix, win)
				for range 2 {
					win.after, win.before = pick(w, []record{nil, pick(w, w.rows[item]), pick(w, w.rows[item])}), pick(w, []record{nil, pick(w, w.rows[item])})
					items := win.field("items", idOf(item), cursors)
					w.checkOn(t, prefix, item, items)

					owned := selected[record]{items.text, func(r record) any { return items.want(records(r["items"])) }}
					w.checkOn(t, prefix, owner, branch("owners", nil, []selected[record]{owned}, func(rows []record, answer func(record) any) any {
						return each(ascending(owner.fields[:1]).sorted(rows), answer)
					}))
				}
			}
		}
	})
}
