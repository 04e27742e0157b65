package compiler_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// docSchema returns a schema.json with the type Doc and the query docs. Each argument is empty, or JSON that starts with a comma.
func docSchema(fields, queries, sections string) string {
	return `{"types": [{"name": "Doc", "sql_source": "v_doc", "fields": [{"name": "id", "type": "ID"}, {"name": "netPay", "type": "Int"}` + fields + `]}],
		"queries": [{"name": "docs", "return_type": "Doc", "returns_list": true}` + queries + `]` + sections + `}`
}

func importWith(t *testing.T, toml, schema string) *compiler.Imported {
	t.Helper()
	return mustImport(t, writeFiles(t, "fraiseql.toml", "[project]\n"+toml, "schema.json", schema))
}

func TestImportRefusesWhatIsDeclaredTwice(t *testing.T) {
	t.Parallel()
	const (
		role     = "[[security.role_definitions]]\nname = 'hr'\nscopes = ['a']\n"
		variable = "[[session_variables.variables]]\nname = 'app.org'\nsource = 'jwt'\nclaim = 'org'\n"
		arg      = `{"name": "a", "type": "Int"}`
	)
	for _, c := range []struct{ want, fields, queries, sections, toml string }{
		{want: "Doc.netPay is declared twice", fields: `, {"name": "netPay", "type": "Int", "requires_scope": "a"}`},
		{want: "Doc.net_pay is declared twice", fields: `, {"name": "net_pay", "type": "Int", "authorize": true}`},
		{want: "Doc.netPay is declared twice", fields: `, {"name": "pay", "type": "Int", "alias": "netPay"}`},
		{want: "has both type and field_type", fields: `, {"name": "pay", "type": "Int", "field_type": "ID"}`},
		{want: "docs is declared twice", queries: `, {"name": "docs", "return_type": "Doc", "requires_actor": ["human_user"]}`},
		{want: "myDoc is declared twice", queries: `, {"name": "my_doc", "unknown": 1}, {"name": "myDoc", "return_type": "Doc"}`},
		{want: "doc.a is declared twice", queries: `, {"name": "doc", "return_type": "Doc", "arguments": [` + arg + "," + arg + `]}`},
		{want: "In.a is declared twice", sections: `, "input_types": [{"name": "In", "fields": [` + arg + "," + arg + `]}]`},
		{want: "E.A is declared twice", sections: `, "enums": [{"name": "E", "values": ["A", {"name": "A"}]}]`},
		{want: "the role hr is given twice", toml: role + role},
		{want: "the session variable app.org is given twice", toml: variable + variable},
		{want: "inject_defaults.base.org is given twice", sections: `, "inject_defaults": {"base": {"org": "jwt:a"}}`, toml: "[inject_defaults]\norg = 'jwt:b'"},
		{want: "auth.issuer is given twice", sections: `, "auth": {"issuer": "a"}`, toml: "[auth]\nissuer = 'b'"},
		{want: "claim is given twice", sections: `, "tenancy": {"mode": "row"}`, toml: "[tenancy]\nmode = 'row'\ntenant_claim = 'org'"},
	} {
		imported := importWith(t, c.toml, docSchema(c.fields, c.queries, c.sections))
		gw.Contains(t, imported.Diagnostics, c.want)
		if imported.TOML != "" {
			t.Errorf("imported although %s", c.want)
		}
	}
	repeated := importWith(t, role, docSchema("", "", `, "security": {"role_definitions": [{"name": "hr", "scopes": ["a"]}]}`))
	if repeated.TOML == "" {
		t.Errorf("a compiled schema must be able to repeat its TOML: %v", repeated.Diagnostics)
	}
}

func TestImportNamesEachOperationThatRowTenancyMisses(t *testing.T) {
	t.Parallel()
	imported := importWith(t, "[fraiseql.tenancy]\nmode = 'row'", docSchema("",
		`, {"name": "ours", "return_type": "Doc", "inject": {"org": "jwt:tenant_id"}},
		{"name": "mine", "return_type": "Doc", "inject": {"owner": "jwt:sub"}},
		{"name": "pages", "return_type": "Doc", "returns_list": true, "relay": true}`,
		`, "mutations": [{"name": "touch", "return_type": "Doc", "sql_source": "fn_touch"}]`))
	named := regexp.MustCompile(`\w+ is not \w+ \w+ tenant`).FindAllString(imported.TOML, -1)
	gw.Contains(t, strings.Join(named, "; ")+".",
		"docs is not filtered by tenant; mine is not filtered by tenant; pages is not filtered by tenant; touch is not passed the tenant.")
}

func TestImportLeavesIntrospectionOnOnlyForThoseWhoHadIt(t *testing.T) {
	t.Parallel()
	const enabled = "[server]\nintrospection_enabled = true\n"
	for toml, isOn := range map[string]bool{
		"": false,
		"[server]\nintrospection_enabled = false": false,
		enabled: false,
		enabled + "introspection_require_auth = false":           true,
		enabled + "[security]\ndefault_policy = 'authenticated'": true,
	} {
		imported := importWith(t, toml, docSchema("", "", ""))
		if imported.TOML == "" || strings.Contains(imported.TOML, "\nintrospection = false") == isOn {
			t.Errorf("%q gives:\n%s", toml, imported.TOML)
		}
	}
	gw.Contains(t, importWith(t, "[server]\nrequire_auth = true", docSchema("", "", "")).Diagnostics, `error FQ112: "server.require_auth" is unknown`)
}

func TestImportLooksForRulesInTheFoldersAboveASchema(t *testing.T) {
	t.Parallel()
	const rules = "\n[inject_defaults]\norg = 'jwt:org'"
	for toml, want := range map[string]string{
		"[fraiseql]\nschema_file = 'build/schema.json'" + rules: `inject = "jwt:org"`,
		"[fraiseql]\noutput_file = 'build/schema.json'" + rules: `inject = "jwt:org"`,
		"[fraiseql]\nschema_file = 'other.json'" + rules:        "fraiseql.toml was not read",
	} {
		dir := filepath.Join(filepath.Dir(writeFiles(t, "fraiseql.toml", toml)), "build")
		if err := os.Rename(filepath.Dir(writeFiles(t, "schema.json", docSchema("", "", ""))), dir); err != nil {
			t.Fatal(err)
		}
		gw.Contains(t, mustImport(t, filepath.Join(dir, "schema.json")).TOML, want)
	}
}

func TestImportServesNoRowsOfATypeWhoseIDIsRestricted(t *testing.T) {
	t.Parallel()
	schema := docSchema("", "", `, "mutations": [{"name": "touch", "return_type": "Doc", "sql_source": "fn_touch", "cascade": true}]`)
	imported := importWith(t, "[[security.role_definitions]]\nname = 'hr'\nscopes = ['a']", strings.Replace(schema, `"ID"`, `"ID", "requires_scope": "a"`, 1))
	gw.Contains(t, imported.TOML, "docs is left out: Doc.id is restricted", "[mutations.touch]")
	if strings.Contains(imported.TOML, "v_doc") {
		t.Errorf("Doc has a source:\n%s", imported.TOML)
	}
}

func TestImportWithADatabaseLeavesOutWhatMatchesNothing(t *testing.T) {
	secret := strings.Repeat("s", 32)
	t.Setenv("JWT_SECRET", secret)
	pool := pgtest.Pool(t, `
		DO $$ BEGIN CREATE ROLE import_member; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
		CREATE VIEW v_doc AS SELECT * FROM (VALUES (1, 10, 1), (2, 20, 2)) v (id, net_pay, tenant_id);
		GRANT SELECT ON v_doc TO import_member`)
	project := func(toml string) string {
		return gw.Project(t, strings.ReplaceAll(toml, `"authenticated"`, `"import_member"`))
	}
	file := writeFiles(t, "schema.json", docSchema("", `,
		{"name": "ours", "return_type": "Doc", "returns_list": true, "inject": {"tenant_id": "jwt:org"},
			"arguments": [{"name": "tenantId", "type": "Int", "nullable": true}, {"name": "maxNetPay", "type": "Int", "nullable": true}]},
		{"name": "mine", "return_type": "Doc", "returns_list": true, "inject": {"user_id": "jwt:sub"}},
		{"name": "search", "return_type": "Doc", "returns_list": true, "arguments": [{"name": "text", "type": "String"}]}`, ""))
	imported, err := compiler.Import(t.Context(), file, compiler.ImportOptions{DB: pool})
	if err != nil {
		t.Fatal(err)
	}
	gw.Contains(t, imported.Diagnostics, "the argument ours.maxNetPay is left out", "FQ112: mine is left out", "FQ110: search is left out")
	gw.Contains(t, imported.Summary, "2 of 4 queries")
	gw.Compile(t, pool, project(imported.TOML))

	// Finish the lookups as the report says to.
	served, unfinished, _ := strings.Cut(imported.TOML, "\n# [lookups.")
	finished := strings.NewReplacer("\n# ", "\n", "FIELD_OR_COLUMN", "id").Replace("\n# [lookups." + unfinished)
	g := gw.Serve(t, gw.Compile(t, pool, project(served+finished)), pool)
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": "2", "org": 1, "exp": time.Now().Add(time.Hour).Unix()}).SignedString([]byte(secret))
	if err != nil {
		t.Fatal(err)
	}
	reply := g.Send(t, gw.Body(`{ mine { netPay } ours { netPay } same: ours(tenantId: 1) { netPay } other: ours(tenantId: 2) { netPay } }`), "Authorization", "Bearer "+token)
	gw.Data(t, reply.Result, `{"mine": [{"netPay": 20}], "ours": [{"netPay": 10}], "same": [{"netPay": 10}], "other": []}`)

	// Without the database the compiler finds the same mistakes, and suggests no other field.
	result, err := compiler.Compile(t.Context(), pool, project(mustImport(t, file).TOML))
	if err != nil {
		t.Fatal(err)
	}
	if found := fmt.Sprint(result.Diagnostics); strings.Count(found, "FQ240") != 3 || strings.Contains(found, "did you mean") {
		t.Errorf("unexpected findings: %s", found)
	}
}
