package values_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// script returns the SQL that gives each kind its relations and functions. In the templates, # is the kind's number.
//
// The table plain# has each value, one duplicate and a NULL. The view in_data# has the same rows inside a data column.
// The table keyed# has each distinct value as its key.
func script() string {
	const (
		forAll = `
			CREATE TABLE plain# (id int PRIMARY KEY, v $type $collation, vs $type[] $collation);
			INSERT INTO plain# SELECT n, v::$type, CASE WHEN v IS NOT NULL THEN ARRAY[v::$type, NULL] END FROM unnest(ARRAY[$values]) WITH ORDINALITY given(v, n);
			CREATE VIEW hidden.in_data# AS SELECT id, jsonb_build_object('id', id, 'v', v, 'vs', vs, 'inner', jsonb_build_object('v', v)) AS data FROM plain#;
			CREATE TYPE box# AS (v $type, vs $type[]);
			CREATE FUNCTION echo#(v $type) RETURNS $type LANGUAGE sql IMMUTABLE RETURN v;
			CREATE FUNCTION many#(v $type[]) RETURNS $type[] LANGUAGE sql IMMUTABLE RETURN v;
			CREATE FUNCTION boxed#(box box#) RETURNS box# LANGUAGE sql IMMUTABLE RETURN box;
			CREATE FUNCTION unsaved#() RETURNS plain#[] LANGUAGE sql STABLE RETURN ARRAY(SELECT (-id, v, vs)::plain# FROM plain# ORDER BY id);
			CREATE FUNCTION plain#_again(p plain#) RETURNS box# LANGUAGE sql IMMUTABLE RETURN (p.v, p.vs)::box#;
			CREATE FUNCTION write#(v $type) RETURNS $type LANGUAGE sql RETURN v;`
		forOrdered = `
			CREATE TABLE keyed# (id $type $collation PRIMARY KEY, n int NOT NULL);
			INSERT INTO keyed# SELECT DISTINCT ON (v) v, id FROM plain# WHERE v IS NOT NULL ORDER BY v, id;`
		foreignKey = `ALTER TABLE plain# ADD FOREIGN KEY (v) REFERENCES keyed#;`
	)
	sql := ownTypes + "CREATE SCHEMA hidden; SET lc_monetary = 'C';"
	random := rand.New(rand.NewPCG(*seed, 0))
	for i, k := range kinds {
		values := []string{"NULL", quote.Literal(k.values[random.IntN(len(k.values))])}
		for _, v := range k.values {
			values = append(values, quote.Literal(v))
		}
		random.Shuffle(len(values), func(a, b int) { values[a], values[b] = values[b], values[a] })
		template := forAll
		if !k.unordered {
			template += forOrdered
		}
		if k.hasForeignKey() {
			template += foreignKey
		}
		sql += strings.NewReplacer("#", fmt.Sprint(i), "$type", k.sql, "$collation", k.collation, "$values", strings.Join(values, ", ")).Replace(template)
	}
	return sql
}

// hasForeignKey reports whether plain# refers to keyed#. PostgreSQL allows no foreign key on a domain over an enum.
func (k kind) hasForeignKey() bool { return !k.unordered && k.sql != "ext.fit" }

// declarations returns a project that declares everything that script creates.
func declarations() string {
	const (
		forAll = `
			types.Plain# = { sql_source = "plain#", fields = { id = "Int!", v = "$type", vs = "[$type]"$keyed } }
			types.InData# = { sql_source = "hidden.in_data#", fields = { id = "Int!", v = "$type", vs = "[$type]", inner = "Inner#!"$keyed } }
			types.Inner#.fields = { v = "$type" }
			types.Box#.fields = { v = "$type", vs = "[$type]" }
			inputs.Box#Input.fields = { v = "$type", vs = "[$type]" }
			queries.echo# = { sql_source = "echo#", returns = "$type", args.v = "$type" }
			queries.many# = { sql_source = "many#", returns = "[$type]", args.v = "[$type]" }
			queries.boxed# = { sql_source = "boxed#", returns = "Box#", args.box = "Box#Input" }
			mutations.write# = { sql_source = "write#", returns = "$type", args.v = "$type" }`
		forOrdered = `
			types.Keyed# = { sql_source = "keyed#", fields = { id = "$type!", n = "Int!", plains = { type = "[InData#!]!", on.id = "v" } } }`
	)
	toml := declaredEnums
	for i, k := range kinds {
		template, keyed := forAll, ""
		if !k.unordered {
			template, keyed = template+forOrdered, fmt.Sprintf(`, keyed = { type = "Keyed%d", on.v = "id" }`, i)
		}
		toml += strings.NewReplacer("#", fmt.Sprint(i), "$type", k.scalar, "$keyed", keyed).Replace(template)
	}
	return toml
}

// A world is one project, served under each set of settings.
type world struct {
	gateways []*gw.Gateway
	plain    *pgxpool.Pool // for plain SQL; it has the extensions on its search path
	schema   *artifact.Schema
	graphql  *ast.Schema
	hasura   bool
}

// database returns the URL of a database that has tables for each kind.
func database(t *testing.T) string {
	if _, err := pgtest.Pool(t).Exec(t.Context(), `SELECT 'a' < 'b' COLLATE "und-x-icu"`); err != nil {
		pgtest.Missing(t, "ICU in PostgreSQL")
	}
	return pgtest.Copy(t, []string{script()})
}

func newWorld(t *testing.T, toml string) *world {
	url, file := database(t), gw.Project(t, toml)
	w := &world{plain: connect(t, url, settings{"search_path": "public, ext"})}
	pool := connect(t, url, nil)
	compiled := gw.Compile(t, pool, file)
	w.gateways = append(w.gateways, gw.Serve(t, compiled, pool))
	for _, s := range unusual {
		w.gateways = append(w.gateways, gw.Serve(t, compiled, connect(t, url, s)))
	}
	if !bytes.Equal(gw.Compile(t, w.gateways[1].Pool, file).Artifact, compiled.Artifact) {
		t.Error("the artifact depends on the settings of the session")
	}
	drift, err := compiler.Verify(t.Context(), w.gateways[2].Pool, "schema.compiled.json", compiled.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range slices.Concat(compiled.Diagnostics, drift) {
		if !strings.Contains(d.String(), ": note ") {
			t.Error(d)
		}
	}
	w.schema, err = artifact.Decode(compiled.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	w.graphql, w.hasura = gqlparser.MustLoadSchema(&ast.Source{Input: compiled.SDL}), w.schema.Policy.HasuraNames
	return w
}

// reader returns the type that reads a relation, or nil.
func (w *world) reader(relation string) *artifact.Type {
	for _, t := range w.schema.Types {
		if t.Source != nil && t.Source.Relation == relation {
			return t
		}
	}
	return nil
}

// spell converts a generated name to the project's naming convention.
func (w *world) spell(name string) string {
	if w.hasura {
		return names.Snake(name)
	}
	return name
}

// A trial tests one kind in one world.
type trial struct {
	*testing.T
	*world
	kind
	number int
	random *rand.Rand
}

// A call is a root field. Its arguments are JSON, and are sent as variables.
type call struct {
	field     string
	args      map[string]string
	selection string
}

// ask sends the calls in one request to a random gateway, and returns the value of each.
func (t *trial) ask(calls ...call) []gjson.Result {
	t.Helper()
	return t.askOf(t.gateways[t.random.IntN(len(t.gateways))], calls...)
}

// askAll sends a call to every gateway, and checks that their settings make no difference.
func (t *trial) askAll(c call) gjson.Result {
	t.Helper()
	first := t.askOf(t.gateways[0], c)[0]
	for i, g := range t.gateways[1:] {
		if other := t.askOf(g, c)[0]; other.Raw != first.Raw {
			t.Errorf("%s gives %.1500s\nbut under %v it gives %.1500s", c.field, first.Raw, unusual[i], other.Raw)
		}
	}
	return first
}

func (t *trial) askOf(g *gw.Gateway, calls ...call) []gjson.Result {
	t.Helper()
	operation, root := "query", t.graphql.Query
	if root.Fields.ForName(calls[0].field) == nil {
		operation, root = "mutation", t.graphql.Mutation
	}
	var definitions, fields []string
	variables := map[string]json.RawMessage{}
	for i, c := range calls {
		def := root.Fields.ForName(c.field)
		if def == nil {
			t.Fatalf("the schema has no field %q", c.field)
		}
		var args []string
		for name, value := range c.args {
			variable := fmt.Sprint(name, i)
			definitions = append(definitions, "$"+variable+": "+def.Arguments.ForName(name).Type.String())
			args, variables[variable] = append(args, name+": $"+variable), json.RawMessage(value)
		}
		fields = append(fields, fmt.Sprintf("f%d: %s%s %s", i, c.field, parenthesised(args), c.selection))
	}
	sent, err := json.Marshal(variables)
	if err != nil {
		t.Fatal(err)
	}
	document := operation + parenthesised(definitions) + "{" + strings.Join(fields, " ") + "}"
	response := g.Do(t, document, string(sent))
	if errors := response.Get("errors"); errors.Exists() {
		log := g.Log()
		t.Fatalf("%.600s\nfor %.300s\nwith %.300s\nlog: %s", errors.Raw, document, sent, log[max(0, len(log)-300):])
	}
	values := make([]gjson.Result, len(calls))
	for i := range calls {
		values[i] = response.Get(fmt.Sprint("data.f", i))
	}
	return values
}

func parenthesised(items []string) string {
	if items == nil {
		return ""
	}
	slices.Sort(items)
	return "(" + strings.Join(items, ", ") + ")"
}

// query returns the result of a SQL expression as JSON. #N stands for the kind's number.
func (t *trial) query(query string) gjson.Result {
	t.Helper()
	var text string
	if err := t.plain.QueryRow(t.Context(), "SELECT to_jsonb("+strings.ReplaceAll(query, "#N", fmt.Sprint(t.number))+")::text").Scan(&text); err != nil {
		t.Fatalf("%v in %s", err, query)
	}
	return gjson.Parse(text)
}

// same checks that two JSON values are equal, ignoring white space.
func (t *trial) same(what string, got, want gjson.Result) {
	t.Helper()
	if a, b := got.Get("@ugly").Raw, want.Get("@ugly").Raw; a != b {
		t.Errorf("%.300s\n got: %.600s\nwant: %.600s", what, a, b)
	}
}
