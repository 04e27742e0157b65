package compiler_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func mustImport(t testing.TB, file string) *compiler.Imported {
	t.Helper()
	imported, err := compiler.Import(t.Context(), file, compiler.ImportOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return imported
}

// writeFiles writes pairs of name and text into a new folder, and returns the path of the first file.
func writeFiles(t testing.TB, pairs ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(pairs); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, pairs[i]), []byte(pairs[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, pairs[0])
}

// Each folder testdata/import_* has a project.toml or a project.json. Its expected output is diagnostics.txt and imported.toml.
func TestImports(t *testing.T) {
	t.Parallel()
	projects, _ := filepath.Glob("testdata/import_*/project.*")
	if len(projects) == 0 {
		t.Fatal("no cases")
	}
	for _, project := range projects {
		dir, imported := filepath.Dir(project), mustImport(t, project)
		var text strings.Builder
		for _, d := range imported.Diagnostics {
			fmt.Fprintln(&text, d)
		}
		fmt.Fprintln(&text, imported.Summary)
		golden(t, filepath.Join(dir, "diagnostics.txt"), filepath.ToSlash(strings.ReplaceAll(text.String(), dir+string(filepath.Separator), "")))
		golden(t, filepath.Join(dir, "imported.toml"), imported.TOML)
	}
}

func TestAnImportedProjectAnswersItsClientsUnderItsRules(t *testing.T) {
	secret := strings.Repeat("s", 32)
	t.Setenv("JWT_SECRET", secret)
	g := gw.New(t, mustImport(t, "testdata/import_shop/project.toml").TOML, read("testdata/import_shop", "db.sql"))
	as := func(query string, roles ...string) gw.Reply {
		claims := jwt.MapClaims{"sub": "ann", "shop": 1, "depot": 2, "roles": append([]string{"unknown"}, roles...), "exp": time.Now().Add(time.Hour).Unix()}
		token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(secret))
		if err != nil {
			t.Fatal(err)
		}
		return g.Send(t, gw.Body(query), "Authorization", "Bearer "+token)
	}

	gw.Data(t, as(`query ($w: OrderWhereInput = {buyerEmail: {endswith: "@a"}}) {
		orders(where: $w, orderBy: [{field: "buyerEmail", direction: DESC}]) { buyerEmail } }`).Result,
		`{"orders": [{"buyerEmail": "bob@a"}, {"buyerEmail": "ann@a"}]}`)
	gw.Data(t, as(`{ orderByEmail(buyerEmail: "cy@a") { id } subscription(id: 1) { id } }`).Result, `{"orderByEmail": null, "subscription": {"id": 1}}`)
	gw.Data(t, as(`{ orders(state: OPEN) { margin } }`, "import_clerk").Result, `{"orders": [{"margin": 5}]}`)
	gw.Data(t, as(`{ openOrders { buyerEmail } }`, "import_packer").Result, `{"openOrders": [{"buyerEmail": "cy@a"}]}`)

	gw.Data(t, as(`mutation { placeOrder(input: {buyerEmail: "di@a"}) { state } }`).Result, `{"placeOrder": {"state": "OPEN"}}`)
	g.ExpectValue(t, `SELECT shop_id || clerk FROM tb_order WHERE buyer_email = 'di@a'`, "1ann")
	const amend = `mutation { amendOrder(input: {buyerEmail: "di@a", state: SHIPPED}) { state } }`
	gw.Data(t, as(amend, "import_clerk").Result, `{"amendOrder": {"state": "SHIPPED"}}`)

	gw.Error(t, as(amend).Result, "FORBIDDEN", "amendOrder")
	gw.Error(t, as(`{ orders { margin } }`, "import_packer").Result, "FORBIDDEN", "margin")
	gw.Error(t, as(`{ openOrders { id } }`).Result, "FORBIDDEN", "openOrders")
	gw.Error(t, g.Do(t, `{ orders { id } }`), "UNAUTHORIZED", "")
	gw.Equal(t, as(`{ __type(name: "Query") { fields { name } } }`).Result, "data.__type.fields.#.name", `["openOrders", "orderByEmail", "orders", "subscription"]`)
}

func TestImportTakesTheRulesInTheTOMLNextToASchema(t *testing.T) {
	t.Parallel()
	const schema = `{"types": [{"name": "Bill", "sql_source": "v_bill", "fields": [{"name": "orgId", "type": "UUID", "directives": [{"name": "tenant_id"}]}]}],
		"queries": [{"name": "bills", "return_type": "Bill", "returns_list": true}]}`
	imported := mustImport(t, writeFiles(t, "schema.json", "\ufeff"+strings.ReplaceAll(schema, "\n", "\r\n"),
		"fraiseql.toml", "[fraiseql.tenancy]\nmode = \"row\"\ntenant_claim = \"org\"\n[inject_defaults]\nregion = \"jwt:region\""))
	gw.Contains(t, imported.TOML, `orgId = { type = "UUID!", inject = "jwt:org" }`, `region = { type = "ID!", inject = "jwt:region" }`)
}

func TestImportNamesWhatIsWrongWithAFile(t *testing.T) {
	t.Parallel()
	for _, c := range [][3]string{
		{"a.json", "{\n\"types\": [,]}", "a.json:2:11: error FQ101"},
		{"a.json", "[]", "not a JSON object"},
		{"a.json", `{"queries": [{"requires_role": "a",` + "\n" + `"requires_role": null}]}`, `a.json:2:1: error FQ101: the member "requires_role" is given twice`},
		{"a.json", `{"types":` + strings.Repeat("[", 100) + strings.Repeat("]", 100) + "}", "more than 64 levels"},
		{"a.json", `{"types": [{"name": "A]\n[auth"}]}`, "is not a GraphQL name"},
		{"a.json", `{"format_version": 1}`, "an artifact of this fraiseql"},
		{"a.json", `{}`, "no query or mutation"},
		{"a.json", `{"queries": [{"name": "a", "return_type": "Int", "arguments": [null]}]}`, "an item of queries.arguments is null"},
		{"a.json", `{"unions": [{"name": "U", "member_types": [null]}], "queries": [{"name": "a", "return_type": "U"}]}`, "member_types is null"},
		{"schema.py", "import fraiseql", "run it first to export that"},
		{"a.toml", "[lookups.a]", "not a project of FraiseQL"},
		{"a.toml", "[project]", "export it with FraiseQL's SDK first"},
	} {
		imported := mustImport(t, writeFiles(t, c[0], c[1]))
		gw.Contains(t, imported.Diagnostics, c[2])
		if imported.TOML != "" {
			t.Errorf("%s was imported", c[1])
		}
	}
}

// Whatever is imported is TOML whose keys are ours, and no role is served without [auth].
func FuzzImport(f *testing.F) {
	seeds, _ := filepath.Glob("testdata/import_*/[ps]*.*")
	for _, file := range seeds {
		f.Add(read("", file), strings.HasSuffix(file, ".json"))
	}
	f.Fuzz(func(t *testing.T, text string, isJSON bool) {
		name := "project.toml"
		if isJSON {
			name = "project.json"
		}
		if strings.Contains(text, "..") || strings.Contains(text, `"/`) || strings.Contains(text, "'/") {
			t.Skip("it may name a file outside its folder")
		}
		imported, err := compiler.Import(t.Context(), writeFiles(t, name, text), compiler.ImportOptions{})
		if err != nil || imported.TOML == "" {
			return
		}
		var findings diag.List
		cfg, err := config.Load(writeFiles(t, "fraiseql.toml", imported.TOML), &findings)
		if err != nil || cfg.Doc == nil {
			t.Fatalf("%v %v in:\n%s", err, findings.Sorted(), imported.TOML)
		}
		for _, finding := range findings.Sorted() {
			if finding.Code == diag.UnknownKey {
				t.Errorf("%s in:\n%s", finding.Message, imported.TOML)
			}
		}
		for _, op := range append(cfg.Doc.Get("lookups").Entries(), cfg.Doc.Get("mutations").Entries()...) {
			if op.Get("roles") != nil && cfg.Doc.Get("auth") == nil {
				t.Errorf("%s has roles, but there is no [auth]", op.Path)
			}
		}
	})
}
