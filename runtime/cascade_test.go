package runtime_test

import (
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// callWithCascade returns a mutation field whose function succeeds with the cascade that the SQL expression builds.
func callWithCascade(field, expression string) string {
	return call(field, "SELECT * FROM mutation_success(cascade => "+expression+")")
}

const (
	created       = `cascade_created('Note', $1, (SELECT data FROM v_note WHERE id = $1))`
	invalidateAll = `[{"strategy": "INVALIDATE", "scope": "ALL"}]`
)

func TestATypedCascadeHasEverySection(t *testing.T) {
	g := notes(t)
	res := g.Do(t, `mutation {`+callWithCascade("do", `cascade_merge(`+created+`, NULL, cascade_deleted('Note', 7), cascade_updated('Note', 8, NULL),
		cascade_invalidate('notes'), cascade_invalidate('no', 'refetch', 'prefix', '{"limit": 1}'))`)+` {... on DoSuccess {cascade {
		updated {typename id operation entity {__typename ... on Note {fullTitle}}}
		deleted {typename id operation entity {__typename}} when: deleted {deletedAt}
		invalidations {queryName strategy scope arguments}
		metadata {affectedCount depth truncated} more: metadata {timestamp transactionId}}}}}`)
	c := res.Get("data.do.cascade")
	gw.Equal(t, c, "updated", `[{"typename": "Note", "id": "1", "operation": "CREATED", "entity": {"__typename": "Note", "fullTitle": "note"}},
		{"typename": "Note", "id": "8", "operation": "UPDATED", "entity": null}]`)
	gw.Equal(t, c, "deleted", `[{"typename": "Note", "id": "7", "operation": "DELETED", "entity": null}]`)
	gw.Equal(t, c, "invalidations", `[{"queryName": "notes", "strategy": "INVALIDATE", "scope": "EXACT", "arguments": null},
		{"queryName": "no", "strategy": "REFETCH", "scope": "PREFIX", "arguments": {"limit": 1}}]`)
	gw.Equal(t, c, "metadata", `{"affectedCount": 3, "depth": 1, "truncated": false}`)
	gw.Equal(t, c, "more.transactionId", `"`+g.Value(t, `SELECT xmin FROM tb_note`)+`"`)
	for _, path := range []string{"more.timestamp", "when.0.deletedAt"} {
		if at := c.Get(path).Time(); time.Since(at).Abs() > time.Hour {
			t.Errorf("%s is %s", path, c.Get(path).Raw)
		}
	}
	gw.Equal(t, res, "extensions", ``)
}

func TestJSONCascadeHoldsDeclaredFieldsOnly(t *testing.T) {
	const expression = `'{"updated": [{"typename": "Tree", "id": 1, "entity": {"leaf_count": 1, "hidden": "SECRET", "kids": [{"leafCount": null, "kids": []}]}}],
		"invalidations": [{"queryName": "notes"}], "metadata": {"timestamp": "2025-01-15T10:30:00Z", "depth": 2, "transactionId": 5}}'`
	const want = `{"updated": [{"__typename": "Tree", "id": "1", "operation": "UPDATED",
			"entity": {"__typename": "Tree", "leafCount": "1", "kids": [{"__typename": "Tree", "leafCount": null, "kids": []}]}}],
		"deleted": [], "invalidations": [{"query_name": "notes", "strategy": "INVALIDATE", "scope": "EXACT", "queryName": "notes"}],
		"metadata": {"timestamp": "2025-01-15T10:30:00Z", "affectedCount": 1, "depth": 2, "transactionId": "5", "truncated": false}}`
	t.Parallel()
	g := gw.New(t, notesTOML+`
		[cascade]
		shape = "json"
		[types.Tree]
		sql_source = "tree"
		fields = { name = "String!", leafCount = "BigInt", kids = "[Tree!]" }`, notesSQL, `CREATE TABLE tree (id int, data jsonb)`)

	res := g.DoWithCascade(t, `mutation {`+callWithCascade("do", expression)+` {... on DoSuccess {cascade}}}`)
	gw.Equal(t, res, "data.do.cascade", want)
	gw.Equal(t, res, "extensions.cascade", want)
}

func TestAJSONCascadeAcceptsAnEntityThatLacksANullableField(t *testing.T) {
	g := notes(t, `[cascade]`, `shape = "json"`)
	const entry = `cascade_updated('Note', $1, jsonb_build_object('id', $1, 'full_title', 'note', 'code', 'a'))`
	res := g.Do(t, `mutation {`+callWithCascade("do", entry)+` {... on DoSuccess {cascade}}}`)
	gw.Equal(t, res, "data.do.cascade.updated.0.entity", `{"__typename": "Note", "id": "1", "fullTitle": "note", "code": "a"}`)
	expectNotes(t, g, "1")
}

func TestTheCascadeExtensionHoldsOnlyCommittedChanges(t *testing.T) {
	g := notes(t)
	res := g.DoWithCascade(t, `mutation {
		a: `+callWithCascade("do", created)+` {__typename}
		b: `+callWithCascade("flag", created)+`
		failed: `+call("do", `SELECT 'failed', '', '', '', NULL, NULL, `+created)+` {__typename}
		off: `+callWithCascade("remove", created)+` {__typename}
		c: `+callWithCascade("flag", `cascade_deleted('Note', 1)`)+`}`)
	gw.Equal(t, res, "extensions.cascade.updated.#.id", `["2"]`)
	gw.Equal(t, res, "extensions.cascade.deleted.#.id", `["1"]`)

	res = g.DoWithCascade(t, `mutation @transaction {a: `+callWithCascade("flag", created)+` b: `+call("flag", "SELECT 'failed'")+`}`)
	gw.Equal(t, res, "extensions", ``)
	gw.Error(t, g.Do(t, `mutation {`+call("remove", "")+` {... on RemoveSuccess {cascade {__typename}}}}`), "GRAPHQL_VALIDATION_FAILED", "cascade")
}

func TestABadCascadeIsTruncatedAndLoggedAndTheWriteSucceeds(t *testing.T) {
	g := notes(t)
	for _, bad := range []string{
		`cascade_updated('Nope', 1, '{}')`,
		`cascade_updated('Note', NULL, '{}')`,
		`cascade_updated('Note', 9, '[]')`,
		`cascade_updated('Note', 9, '{"full_title": {}}')`,
		`cascade_invalidate('notes', 'BURN')`,
		`cascade_invalidate(NULL)`,
		`'{"updated": [3]}'`,
		`'{"updates": [{}]}'`,
		`cascade_deleted('Note', 99), cascade_created('Note', 99, '{}')`,
	} {
		before := len(g.Log())
		res := g.DoWithCascade(t, `mutation {`+callWithCascade("do", `cascade_merge(`+created+`, `+bad+`)`)+` {... on DoSuccess {
			c: cascade {u: updated {e: entity {... on Note {fullTitle}}} invalidations {strategy scope} metadata {truncated}}}}}`)
		gw.Equal(t, res, "errors", ``)
		gw.Equal(t, res, "data.do.c", `{"u": [{"e": {"fullTitle": "note"}}], "invalidations": `+invalidateAll+`, "metadata": {"truncated": true}}`)
		gw.Equal(t, res, "extensions.cascade.[updated.#,invalidations,metadata.truncated]", `[1, `+invalidateAll+`, true]`)
		expectNotes(t, g, "1")
		if !strings.Contains(g.Log()[before:], "cascade truncated") {
			t.Errorf("%s was not logged", bad)
		}
	}
}

func TestAPartialEntityIsDroppedOnlyIfARequiredFieldIsSelected(t *testing.T) {
	g := notes(t)
	before := len(g.Log())
	res := g.DoWithCascade(t, `mutation {`+callWithCascade("do", `cascade_merge(cascade_updated('Note', 9, '{"id": 9}'), cascade_deleted('Note', 8, '{"id": 8}'))`)+`
		{... on DoSuccess {cascade {updated {entity {...N}} deleted {id entity {...N}} metadata {truncated}}}}} fragment N on Note {fullTitle}`)
	gw.Equal(t, res, "errors", ``)
	gw.Equal(t, res, "data.do.cascade", `{"updated": [], "deleted": [{"id": "8", "entity": null}], "metadata": {"truncated": true}}`)
	gw.Equal(t, res, "extensions.cascade.[updated.0.entity,metadata.truncated]", `[{"__typename": "Note", "id": "9"}, false]`)
	if !strings.Contains(g.Log()[before:], "cascade truncated") {
		t.Errorf("the dropped entry was not logged")
	}
}

func TestACascadeOverItsLimitsIsTruncated(t *testing.T) {
	g := notes(t)
	many := func(helper, n, entity string) string {
		return `(SELECT cascade_merge(VARIADIC array_agg(` + helper + `('Note', i, ` + entity + `))) FROM generate_series(1, ` + n + `) i)`
	}
	const megabyte = `jsonb_build_object('full_title', repeat('x', 1 << 20))`
	for expression, want := range map[string]string{
		many("cascade_updated", "500", "NULL"): `[500, 0, 500, false, []]`,
		many("cascade_updated", "501", "NULL"): `[500, 0, 501, true, ` + invalidateAll + `]`,
		many("cascade_deleted", "100", "NULL"): `[0, 100, 100, false, []]`,
		many("cascade_deleted", "101", "NULL"): `[0, 100, 101, true, ` + invalidateAll + `]`,
		many("cascade_updated", "4", megabyte): `[4, 0, 4, false, []]`,
		many("cascade_updated", "5", megabyte): `[4, 0, 5, true, ` + invalidateAll + `]`,
	} {
		gw.Equal(t, g.DoWithCascade(t, `mutation {`+callWithCascade("flag", expression)+`}`),
			"extensions.cascade.[updated.#,deleted.#,metadata.affectedCount,metadata.truncated,invalidations]", want)
	}
}

func TestFieldsMissingFromAnEntityAreReadFromItsSource(t *testing.T) {
	g := notes(t)
	// The view has code as a column, so its data lacks that field.
	g.Exec(t, `INSERT INTO tb_note (full_title) VALUES ('other'); ALTER TABLE tb_note ALTER code SET DEFAULT 'c' || currval('calls')`)
	const selection = ` {... on DoSuccess {note {fullTitle code} cascade {updated {entity {... on Note {fullTitle code}}} metadata {truncated}}}}`
	mutation := `mutation {` + call("do", `SELECT * FROM mutation_success(entity => jsonb_build_object('id', $1, 'full_title', 'as returned'),
		cascade => cascade_merge(`+created+`, cascade_updated('Note', 1, NULL), cascade_updated('Note', 'no id', NULL)))`) + selection + `}`
	gw.Data(t, g.Do(t, mutation), `{"do": {"note": {"fullTitle": "as returned", "code": "c1"}, "cascade": {"updated": [
		{"entity": {"fullTitle": "note", "code": "c1"}}, {"entity": {"fullTitle": "other", "code": null}}, {"entity": null}], "metadata": {"truncated": false}}}}`)

	// The first change makes the read fail during execution, and the second during parsing.
	for _, breakage := range []string{`CREATE OR REPLACE VIEW v_note AS SELECT id, (1 / (id - id))::text AS code, '{}'::jsonb AS data FROM tb_note`, `DROP VIEW v_note`} {
		g.Exec(t, `TRUNCATE tb_note RESTART IDENTITY; `+breakage)
		gw.Data(t, g.Do(t, `mutation {`+callWithCascade("do", `cascade_updated('Note', $1, NULL)`)+selection+`}`),
			`{"do": {"note": null, "cascade": {"updated": [], "metadata": {"truncated": true}}}}`)
		expectNotes(t, g, "1")
	}
}

func TestMergingInSQLKeepsTruncation(t *testing.T) {
	g := notes(t)
	res := g.DoWithCascade(t, `mutation {`+callWithCascade("flag", `cascade_merge('{"metadata": {"truncated": true, "depth": 3}}', 'null',
		'{"updated": null, "metadata": {"truncated": false, "affectedCount": 9}}')`)+`}`)
	gw.Equal(t, res, "extensions.cascade.[metadata.truncated,metadata.depth,metadata.affectedCount,invalidations]", `[true, 3, 9, `+invalidateAll+`]`)
}

func TestAHintNamesFieldsByTheirGraphQLNames(t *testing.T) {
	g := notes(t)
	res := g.DoWithCascade(t, `mutation {`+callWithCascade("do", `cascade_merge(cascade_invalidate_by('notes', '{full_title,created}'), cascade_invalidate_by('notes', '{}'))`)+`
		{... on DoSuccess {cascade {invalidations {fields}}}}}`)
	gw.Equal(t, res, "data.do.cascade.invalidations", `[{"fields": ["fullTitle", "publishedAt"]}, {"fields": null}]`)
	gw.Equal(t, res, "extensions.cascade.invalidations.#.fields", `[["fullTitle", "publishedAt"]]`)
}

func TestAJSONFieldThatLooksLikeAnEntityIsFlagged(t *testing.T) {
	g := notes(t, `[types.Sheet]`, `sql_source = "v_note"`, `fields = { id = "ID!", hidden = "JSON" }`)
	send := func(value string) gjson.Result {
		return g.DoWithCascade(t, `mutation {`+callWithCascade("flag", `cascade_updated('Sheet', 1, '{"hidden": `+value+`}')`)+`}`)
	}
	gw.Equal(t, send(`{"a": 1}`), "extensions.cascade.metadata.jsonFields", ``)
	gw.Equal(t, send(`[{"_\u005ftypename": "Note", "id": 1}]`), "extensions.cascade.metadata.jsonFields", `["Sheet.hidden"]`)
}
