package projections_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// This file makes the random schemas, views and writes of random_test.go.

// A reference is a column of one table that holds the key of another.
type reference struct{ child, column, parent string }

// Every table has the key k, a unique id, some values, and its references. A label ties a post to a tag, many to many.
var (
	randomTables = []string{"region", "person", "tag", "post", "note", "label"}
	references   = []reference{
		{"person", "region", "region"}, {"person", "boss", "person"}, {"post", "person", "person"},
		{"note", "post", "post"}, {"note", "person", "person"}, {"label", "post", "post"}, {"label", "tag", "tag"},
	}
)

// keys is how many values of k are in common use. With so few, most concurrent writes are related.
const keys = 24

// A shape is the choices that make one schema.
type shape struct {
	tenants     bool // keys are (tenant, k)
	foreignKeys bool
	partitioned bool // the table note is
}

func pick[T any](r *rand.Rand, items ...T) T { return items[r.IntN(len(items))] }

func referencesFrom(table string) (columns []string) {
	for _, ref := range references {
		if ref.child == table {
			columns = append(columns, ref.column)
		}
	}
	return columns
}

// key returns a list of columns that ends with the given one, and starts with the tenant if keys have one.
func (s shape) key(column string) string {
	if s.tenants {
		return "tenant, " + column
	}
	return column
}

// tables returns the SQL that creates and fills the tables.
func (s shape) tables(r *rand.Rand) string {
	var b strings.Builder
	for _, table := range randomTables {
		columns := "tenant int NOT NULL, k int NOT NULL, id int NOT NULL, amount int NOT NULL, hidden boolean NOT NULL, unread int"
		for _, column := range referencesFrom(table) {
			columns += ", " + column + " " + pick(r, "int", "bigint")
		}
		if table == "note" && s.partitioned {
			fmt.Fprintf(&b, `CREATE TABLE note (%s, PRIMARY KEY (%s)) PARTITION BY RANGE (k);
CREATE TABLE note_low PARTITION OF note FOR VALUES FROM (0) TO (%d); CREATE TABLE note_high PARTITION OF note DEFAULT;
`, columns, s.key("k"), keys/2)
		} else {
			fmt.Fprintf(&b, "CREATE TABLE %s (%s, PRIMARY KEY (%s), UNIQUE (id));\n", table, columns, s.key("k"))
		}
		fmt.Fprintf(&b, "INSERT INTO %s %s;\n", table, s.series(table, 0, keys-1))
	}
	for _, ref := range references {
		fmt.Fprintf(&b, "CREATE INDEX ON %s (%s);\n", ref.child, s.key(ref.column))
		if s.foreignKeys {
			action := "CASCADE"
			if !s.tenants && ref.child == "person" {
				action = "SET NULL"
			}
			fmt.Fprintf(&b, "ALTER TABLE %s ADD FOREIGN KEY (%s) REFERENCES %s ON UPDATE CASCADE ON DELETE %s;\n", ref.child, s.key(ref.column), ref.parent, action)
		}
	}
	return b.String()
}

// series returns a query for rows of a table with a range of keys. They refer to keys of the same range and tenant.
func (s shape) series(table string, from, to int) string {
	values := "n % 2, n, n, n, n % 7 = 6, 0"
	for i := range referencesFrom(table) {
		values += fmt.Sprintf(", greatest(n - n %% 3 * %d, %d + n %% 2)", 2*i+2, from)
	}
	return fmt.Sprintf("SELECT %s FROM generate_series(%d, %d) n", values, from, to)
}

// A viewMaker makes the random views of one schema.
type viewMaker struct {
	shape
	*rand.Rand
	names  int
	nested []string // the statements that create the views which others nest
	// projected is the table whose rows the projection tv_inner has, or "" if other views may not read that yet.
	projected string
}

func (m *viewMaker) name(prefix string) string {
	m.names++
	return fmt.Sprint(prefix, m.names)
}

func (m *viewMaker) on(ref reference, child, parent string) string {
	condition := fmt.Sprintf("%s.%s = %s.k", child, ref.column, parent)
	if m.tenants {
		condition += fmt.Sprintf(" AND %s.tenant = %s.tenant", child, parent)
	}
	return condition
}

// view returns a query with one row for each of some rows of a table.
func (m *viewMaker) view(table string, depth int) string {
	alias := m.name("t")
	value, joins := m.value(table, alias, depth)
	return fmt.Sprintf("SELECT %[1]s.id, %[1]s.tenant, %[1]s.k, %[2]s AS value\nFROM %[3]s %[1]s%[4]s%[5]s",
		alias, value, table, joins, pick(m.Rand, "", " WHERE NOT "+alias+".hidden"))
}

// top returns the query of a view that is to be projected.
func (m *viewMaker) top() string {
	switch m.IntN(6) {
	case 0: // the ids of posts and persons overlap, so the branches take different halves
		half := "SELECT * FROM (%s) %s WHERE id %% 2 = %d"
		return fmt.Sprintf(half, m.view("post", 2), "posts", 0) + "\nUNION ALL " + fmt.Sprintf(half, m.view("person", 1), "persons", 1)
	case 1:
		value, joins := m.value("note", "n", 1)
		return fmt.Sprintf("SELECT p.id, jsonb_agg(%s ORDER BY n.tenant, n.k) AS value\nFROM post p %s note n ON %s%s GROUP BY p.id",
			value, pick(m.Rand, "JOIN", "LEFT JOIN"), m.on(reference{column: "post"}, "n", "p"), joins)
	}
	return m.view(pick(m.Rand, "post", "post", "person", "region", "label"), 2+m.IntN(2))
}

// value returns an expression that describes a row and rows up to depth references away, and the joins that it needs.
func (m *viewMaker) value(table, alias string, depth int) (value, joins string) {
	parts := []string{alias + ".amount"}
	related := slices.DeleteFunc(slices.Clone(references), func(ref reference) bool { return ref.child != table && ref.parent != table })
	for range min(depth, 2) {
		ref := pick(m.Rand, related...)
		follow := m.children
		if ref.child == table && (ref.parent != table || m.IntN(2) == 0) {
			follow = m.parent
		}
		part, more := follow(ref, alias, depth-1)
		parts, joins = append(parts, part), joins+more
	}
	return "jsonb_build_array(" + strings.Join(parts, ", ") + ")", joins
}

func (m *viewMaker) parent(ref reference, child string, depth int) (value, joins string) {
	alias := m.name("t")
	join := func(relation string) string {
		return fmt.Sprintf("\n  %s %s %s ON %s", pick(m.Rand, "JOIN", "LEFT JOIN", "LEFT JOIN"), relation, alias, m.on(ref, child, alias))
	}
	kind := m.IntN(5)
	switch {
	case ref.parent == m.projected && kind < 4:
		return alias + ".value", join("tv_inner")
	case kind == 0:
		query, name := m.view(ref.parent, depth), m.name("v_nested")
		m.nested = append(m.nested, "CREATE VIEW "+name+" AS "+query+";\n")
		return alias + ".value", join(name)
	case kind == 1:
		value, joins = m.value(ref.parent, alias, depth)
		return fmt.Sprintf("(SELECT %s FROM %s %s%s WHERE %s)", value, ref.parent, alias, joins, m.on(ref, child, alias)), ""
	}
	value, joins = m.value(ref.parent, alias, depth)
	return value, join(ref.parent) + pick(m.Rand, "", " AND NOT "+alias+".hidden") + joins
}

func (m *viewMaker) children(ref reference, parent string, depth int) (value, joins string) {
	alias := m.name("t")
	condition := m.on(ref, alias, parent) + pick(m.Rand, "", " AND NOT "+alias+".hidden")
	rows := fmt.Sprintf("FROM %s %s WHERE %s", ref.child, alias, condition)
	order := fmt.Sprintf("ORDER BY %s.k DESC, %[1]s.tenant", alias)
	switch m.IntN(7) {
	case 0:
		return "(SELECT count(*) " + rows + ")", ""
	case 1:
		return alias + "s.sum", fmt.Sprintf("\n  LEFT JOIN LATERAL (SELECT sum(%s.amount) %s) %[1]ss ON true", alias, rows)
	case 2:
		return "NOT EXISTS (SELECT " + rows + ")", ""
	case 3:
		value, joins = m.value(ref.child, alias, depth)
		return fmt.Sprintf("(SELECT jsonb_agg(%s %s) FROM (SELECT * %s %[2]s LIMIT 2) %[4]s%[5]s)", value, order, rows, alias, joins), ""
	}
	value, joins = m.value(ref.child, alias, depth)
	return fmt.Sprintf("(SELECT jsonb_agg(%s %s) FROM %s %s%s WHERE %s)", value, order, ref.child, alias, joins, condition), ""
}

// A write is one statement. If it is a COPY, input has its rows.
type write struct{ sql, input string }

// row returns the values of a random row.
func (s shape) row(r *rand.Rand, table string) []string {
	k := r.IntN(keys)
	values := []string{fmt.Sprint(k % 2), fmt.Sprint(k), fmt.Sprint(k), fmt.Sprint(r.IntN(1e6)), "false", "0"}
	for range referencesFrom(table) {
		values = append(values, fmt.Sprint(r.IntN(keys/2)*2+k%2))
	}
	return values
}

// write returns a random statement. Some break a constraint. hasMerge says whether the server has MERGE.
func (s shape) write(r *rand.Rand, hasMerge bool) write {
	const bulkFrom, bulkTo = 1000, 1140 // more values than a transaction locks one by one
	table, k, amount := pick(r, randomTables...), r.IntN(keys), r.IntN(1e6)
	sameTenant := r.IntN(keys/2)*2 + k%2
	row := s.row(r, table)
	values := strings.Join(row, ", ")
	target := table
	if table == "note" && s.partitioned && r.IntN(2) == 0 {
		target = pick(r, "note_low", "note_high")
	}
	sql := func(format string, args ...any) write { return write{sql: fmt.Sprintf(format, args...)} }
	n := r.IntN(1000)
	switch {
	case n < 2:
		return sql("TRUNCATE %s CASCADE", target)
	case n < 7:
		return sql("INSERT INTO %s %s ON CONFLICT DO NOTHING", table, s.series(table, bulkFrom, bulkTo))
	case n < 17:
		return sql("UPDATE %s SET amount = amount + 1", target)
	case n < 57:
		return sql("DELETE FROM %s WHERE k >= %d", table, bulkFrom)
	case n < 77:
		return sql("INSERT INTO %s %s ON CONFLICT DO NOTHING", table, s.series(table, 0, keys-1))
	case n < 127:
		return sql("DELETE FROM %s WHERE k = %d", target, k)
	case n < 157:
		return write{"COPY " + table + " FROM STDIN (FORMAT csv)", strings.Join(row, ",") + "\n"}
	case n < 197 && hasMerge:
		return sql(`MERGE INTO %s t USING (VALUES (%s)) s (k) ON t.k = s.k WHEN MATCHED AND t.hidden THEN DELETE
			WHEN MATCHED THEN UPDATE SET amount = %d WHEN NOT MATCHED THEN INSERT VALUES (%s)`, table, row[1], amount, values)
	case n < 297:
		return sql("INSERT INTO %s VALUES (%s) ON CONFLICT (%s) DO UPDATE SET amount = excluded.amount, hidden = false", table, values, s.key("k"))
	case n < 337:
		return sql("WITH gone AS (DELETE FROM %s WHERE k = %s RETURNING 1) INSERT INTO %[1]s SELECT %[3]s FROM (SELECT count(*) FROM gone) g", table, row[1], values)
	case n < 367:
		return sql("UPDATE %s SET k = %d WHERE k = %d AND NOT EXISTS (SELECT FROM %[1]s WHERE k = %[2]d)", table, sameTenant, k)
	case n < 397:
		return sql("UPDATE %s SET id = %d WHERE k = %d", target, pick(r, k, k+101), k)
	case n < 407:
		return sql("UPDATE %s SET tenant = 1 - tenant WHERE k = %d", target, k)
	case n < 427:
		return sql("UPDATE %s SET unread = %d WHERE k = %d", target, amount, k)
	case n < 497:
		return sql("UPDATE %s SET hidden = %t WHERE k = %d", target, r.IntN(3) == 0, k)
	case n < 747:
		ref := pick(r, references...)
		return sql("UPDATE %s SET %s = nullif(%d, 0) WHERE k = %d", ref.child, ref.column, sameTenant, k)
	}
	return sql("UPDATE %s SET amount = %d WHERE k = %d", target, amount, k)
}
