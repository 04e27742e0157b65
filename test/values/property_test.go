package values_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

func TestValuesBehaveAsInPlainSQL(t *testing.T) {
	const exposed = "expose = { schemas = ['public'], mutations = 'plain' }\n"
	for name, toml := range map[string]string{"declared": declarations(), "exposed": exposed, "hasura": exposed + "schema.naming = 'hasura'"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, toml)
			for i, k := range kinds {
				t.Run(k.sql+k.collation+" as "+k.scalar, func(t *testing.T) {
					(&trial{t, w, k, i, rand.New(rand.NewPCG(*seed, uint64(i)))}).run()
				})
			}
		})
	}
}

// A source is a GraphQL type that serves the rows of the kind's table, with the rows that it returned, by id.
type source struct {
	*artifact.Type
	rows map[int64]gjson.Result
	ids  []int64 // the rows whose value is not null
}

func (t *trial) run() {
	var s source
	for _, relation := range []string{"public.plain", "hidden.in_data"} {
		typ := t.reader(fmt.Sprint(relation, t.number))
		if typ == nil {
			continue
		}
		s = t.read(typ)
		t.filters(s)
		if t.scalar != "JSON" {
			t.listFilters(s)
			t.sorts(s)
			t.pages(s)
			t.totals(s)
		}
		if t.hasForeignKey() {
			t.joins(s)
		}
	}
	if !t.unordered {
		t.keys()
	}
	if s.Source.Exposed {
		t.computedFields(s)
	}
	t.arguments(s)
}

// comparand returns the SQL expression by which a row of the kind's table is compared.
func (t *trial) comparand(row string) string {
	switch {
	case t.scalar == "JSON":
		return "to_jsonb(" + row + ".v)"
	case t.unordered:
		return "(to_jsonb(" + row + ".v) #>> '{}')"
	case t.sql == "ext.fit": // A domain over an enum has no operators.
		return row + ".v::ext.size"
	}
	return row + ".v"
}

// read checks that each value is sent as PostgreSQL prints it under the usual settings.
func (t *trial) read(typ *artifact.Type) source {
	s := source{Type: typ, rows: map[int64]gjson.Result{}}
	printed := t.query("ARRAY(SELECT to_jsonb(v) FROM plain#N ORDER BY id)").Array()
	for i, row := range t.askAll(call{field: typ.Source.List, selection: "{ id v vs }"}).Array() {
		id, v, want := row.Get("id").Int(), row.Get("v"), printed[i]
		s.rows[id] = row
		if v.Type == gjson.Null && want.Type == gjson.Null {
			continue
		}
		s.ids = append(s.ids, id)
		switch {
		case t.scalar == "Size" && !t.hasura:
			want = gjson.Parse(`"` + names.EnumValue(want.Str) + `"`)
		case v.Type == gjson.String && want.Type == gjson.Number:
			want = gjson.Parse(`"` + want.Raw + `"`)
		}
		t.same("the value", v, want)
		t.same("the list", row.Get("vs"), gjson.Parse("["+want.Raw+",null]"))
	}
	return s
}

// A condition is a filter and its equivalent in SQL. In the SQL, a is the row that is tested, and b is the row whose
// value the filter uses.
type condition struct{ filter, sql string }

// check compares the rows that each filter finds with those that its SQL finds. It tries each row's value as the operand.
func (t *trial) check(s source, conditions []condition) {
	t.Helper()
	for _, c := range conditions {
		var calls []call
		for _, id := range s.ids {
			filter := strings.NewReplacer("$vs", s.rows[id].Get("vs").Raw, "$v", s.rows[id].Get("v").Raw).Replace(c.filter)
			calls = append(calls, call{s.Source.List, map[string]string{"where": filter}, "{ id }"})
		}
		want := t.query("ARRAY(SELECT to_jsonb(ARRAY(SELECT a.id FROM plain#N a WHERE " + c.sql + " ORDER BY a.id)) FROM plain#N b WHERE b.v IS NOT NULL ORDER BY b.id)").Array()
		for i, got := range t.ask(calls...) {
			t.same(s.Name+" where "+calls[i].args["where"], got.Get("#.id"), want[i])
		}
	}
}

func (t *trial) filters(s source) {
	a, b := t.comparand("a"), t.comparand("b")
	conditions := []condition{
		{`{"v": {"_eq": $v}}`, a + " = " + b},
		{`{"v": {"_neq": $v}}`, a + " <> " + b},
		{`{"v": {"_in": [$v]}}`, a + " = " + b},
		{`{"v": {"_nin": [$v]}}`, a + " <> " + b},
	}
	if t.scalar != "JSON" && t.scalar != "Size" {
		conditions = append(conditions,
			condition{`{"v": {"_lt": $v}}`, a + " < " + b},
			condition{`{"_not": {"v": {"_gt": $v}}}`, a + " <= " + b},
			condition{`{"v": {"_gte": $v, "_lte": $v}}`, a + " = " + b})
	}
	if s.Field("inner") != nil {
		conditions = append(conditions, condition{`{"inner": {"v": {"_eq": $v}}}`, a + " = " + b})
	}
	t.check(s, conditions)
}

func (t *trial) listFilters(s source) {
	equal := t.comparand("a") + " = " + t.comparand("b")
	t.check(s, []condition{{`{"vs": {"_eq": $vs}}`, equal}, {`{"vs": {"_contains": [$v]}}`, equal}})
}

// order picks a direction, and returns it for GraphQL and for SQL.
func (t *trial) order() (json, sql string) {
	direction := []string{"ASC", "DESC", "ASC_NULLS_FIRST", "DESC_NULLS_LAST"}[t.random.IntN(4)]
	sql = strings.ReplaceAll(direction, "_", " ")
	if t.hasura {
		direction = strings.ToLower(direction)
	}
	return `{"v": "` + direction + `"}`, " ORDER BY " + t.comparand("a") + " " + sql + ", id"
}

func (t *trial) sorts(s source) {
	order, sql := t.order()
	calls := []call{
		{s.Source.List, map[string]string{t.spell("orderBy"): order}, "{ id }"},
		{s.Source.List, map[string]string{t.spell("orderBy"): order, t.spell("distinctOn"): `"v"`}, "{ id }"},
	}
	if s.Field("inner") != nil {
		calls = append(calls, call{s.Source.List, map[string]string{"orderBy": `{"inner": ` + order + `}`}, "{ id }"})
	}
	all := t.query("ARRAY(SELECT id FROM plain#N a" + sql + ")")
	want := []gjson.Result{all, t.query("ARRAY(SELECT DISTINCT ON (" + t.comparand("a") + ") id FROM plain#N a" + sql + ")"), all}
	for i, got := range t.ask(calls...) {
		t.same(fmt.Sprint(s.Name, calls[i].args), got.Get("#.id"), want[i])
	}
}

// pages continues from each row's cursor in both directions. A cursor from one gateway must work on any other.
func (t *trial) pages(s source) {
	order, sql := t.order()
	t.walk(s.Source.Connection, "id", map[string]string{t.spell("orderBy"): order}, t.query("ARRAY(SELECT id FROM plain#N a"+sql+")"))
}

func (t *trial) walk(connection, field string, args map[string]string, want gjson.Result) {
	t.Helper()
	edges := t.askAll(call{connection, args, "{ edges { cursor node { " + field + " } } }"}).Get("edges")
	t.same(connection, edges.Get("#.node."+field), want)
	for _, names := range [][2]string{{"first", "after"}, {"last", "before"}} {
		var calls []call
		for _, edge := range edges.Array() {
			page := map[string]string{names[0]: "2", names[1]: edge.Get("cursor").Raw}
			for name, value := range args {
				page[name] = value
			}
			calls = append(calls, call{connection, page, "{ nodes { " + field + " } }"})
		}
		rows := strings.Split(strings.Trim(want.Get("@ugly").Raw, "[]"), ",")
		for i, got := range t.ask(calls...) {
			page := rows[i+1 : min(i+3, len(rows))]
			if names[0] == "last" {
				page = rows[max(i-2, 0):i]
			}
			t.same(fmt.Sprint(connection, " ", names[1], " row ", i), got.Get("nodes.#."+field), gjson.Parse("["+strings.Join(page, ",")+"]"))
		}
	}
}

func (t *trial) totals(s source) {
	v := t.comparand("a")
	extremes := "min { v } max { v }"
	if t.scalar == "Boolean" || t.scalar == "Size" {
		extremes = ""
	}
	got := t.askAll(call{s.Source.Aggregate, nil,
		"{ aggregate { count(columns: v, distinct: true) " + extremes + " } groups: " + t.spell("groupBy") + "(columns: v) { key { v } aggregate { count } } }"})

	// A group's key may have the spelling of any of its rows.
	groups := t.query("ARRAY(SELECT jsonb_agg(id) FROM plain#N a GROUP BY " + v + " ORDER BY " + v + ")").Array()
	among := func(what string, value, group gjson.Result) {
		t.Helper()
		if !slices.ContainsFunc(group.Array(), func(id gjson.Result) bool { return s.rows[id.Int()].Get("v").Raw == value.Raw }) {
			t.Errorf("%s of %s is %.200s, want %.200s", what, s.Name, value.Raw, s.rows[group.Get("0").Int()].Get("v").Raw)
		}
	}
	if n := got.Get("groups.#").Int(); int(n) != len(groups) || got.Get("aggregate.count").Int() != n-1 {
		t.Fatalf("%s has the totals %.600s, want the groups %v", s.Name, got.Raw, groups)
	}
	for i, group := range got.Get("groups").Array() {
		among("a key", group.Get("key.v"), groups[i])
		t.same("the size of a group", group.Get("aggregate.count"), groups[i].Get("#"))
	}
	if extremes == "" {
		return
	}
	least, greatest := got.Get("aggregate.min.v"), got.Get("aggregate.max.v")
	among("the minimum", least, groups[0])
	among("the maximum", greatest, groups[len(groups)-2]) // The last group is NULL.

	if keyed := t.reader(fmt.Sprint("public.keyed", t.number)); keyed != nil && t.hasForeignKey() {
		filter := `{"` + keyed.Relationships[0].Aggregate + `": {"max": {"v": {"_eq": ` + greatest.Raw + `}}}}`
		found := t.ask(call{keyed.Source.List, map[string]string{"where": filter}, "{ n }"})[0]
		t.same(filter, found.Get("#.n"), t.query("ARRAY(SELECT n FROM keyed#N ORDER BY id DESC LIMIT 1)"))
	}
}

func (t *trial) joins(s source) {
	got := t.ask(call{s.Source.List, nil, "{ to: " + s.Relationships[0].Name + " { n } }"})[0]
	t.same("the join of "+s.Name, got.Get("#.to.n"), t.query("ARRAY(SELECT n FROM plain#N a JOIN keyed#N k ON k.id = a.v ORDER BY a.id)"))
}

// keys finds each row of the keyed table again by its key, its node id and its cursor.
func (t *trial) keys() {
	typ := t.reader(fmt.Sprint("public.keyed", t.number))
	want := t.query("ARRAY(SELECT n FROM keyed#N ORDER BY id)")
	t.walk(typ.Source.Connection, "n", nil, want)

	var calls []call
	rows := t.askAll(call{typ.Source.List, nil, "{ id nodeId n }"})
	t.same("the order by key", rows.Get("#.n"), want)
	for _, row := range rows.Array() {
		id := row.Get("id")
		if !typ.Source.Exposed && t.scalar == "Size" { // A declared type is looked up by the enum's label,
			id = t.query(fmt.Sprint("(SELECT id FROM keyed#N WHERE n = ", row.Get("n"), ")"))
		} else if !typ.Source.Exposed && id.Type != gjson.String { // and its key is an ID, which is a string.
			id = gjson.Parse(`"` + id.Raw + `"`)
		}
		calls = append(calls, call{typ.Source.ByID, map[string]string{"id": id.Raw}, "{ n }"},
			call{artifact.NodeQuery, map[string]string{artifact.NodeID: row.Get("nodeId").Raw}, "{ ... on " + typ.Name + " { n } }"})
	}
	for i, got := range t.ask(calls...) {
		t.same(fmt.Sprint(calls[i].field, calls[i].args), got.Get("n"), want.Array()[i/2])
	}

	if t.hasForeignKey() {
		got := t.ask(call{typ.Source.List, nil, "{ rows: " + typ.Relationships[0].Name + " { id } }"})[0]
		t.same("the join of "+typ.Name, got.Get("#.rows.#.id"),
			t.query("ARRAY(SELECT to_jsonb(ARRAY(SELECT a.id FROM plain#N a WHERE a.v = k.id ORDER BY a.id)) FROM keyed#N k ORDER BY k.id)"))
	}
}

// computedFields checks a computed field of rows that a function returned and that no table holds.
func (t *trial) computedFields(s source) {
	rows := t.ask(call{fmt.Sprint("unsaved", t.number), nil, "{ again { v vs } }"})[0].Array()
	for _, id := range s.ids {
		t.same("a computed field", rows[id-1].Get("again"), s.rows[id].Get("{v,vs}"))
	}
}

// arguments passes each value to a function that returns it: alone, in a list, in a composite and in a mutation.
func (t *trial) arguments(s source) {
	var queries, mutations []call
	number := fmt.Sprint(t.number)
	for _, id := range s.ids {
		v, vs := s.rows[id].Get("v"), s.rows[id].Get("vs")
		queries = append(queries,
			call{"echo" + number, map[string]string{"v": v.Raw}, ""},
			call{"many" + number, map[string]string{"v": vs.Raw}, ""},
			call{"boxed" + number, map[string]string{"box": `{"v": ` + v.Raw + `, "vs": ` + vs.Raw + `}`}, "{ v vs }"})
		if t.sql != "numeric" || !scalar.NonFinite(v.Str) { // see TestNaNIsWrittenOnlyToAFloat
			mutations = append(mutations, call{"write" + number, map[string]string{"v": v.Raw}, ""})
		}
	}
	for _, calls := range [][]call{queries, mutations} {
		for i, got := range t.ask(calls...) {
			t.same(calls[i].field, got, gjson.Parse(calls[i].args["v"]+calls[i].args["box"]))
		}
	}
}
