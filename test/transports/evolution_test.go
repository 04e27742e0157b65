package transports_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// The files in testdata/transports1 must never be regenerated, because clients have been built from files like them.
func TestTheFirstFormatStillServesItsClients(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, sql.MutationResponse(), shopSQL)
	compiled := gw.Compile(t, pool, gw.Project(t, shopTOML))
	stored := *compiled
	stored.Artifact = []byte(gw.ReadFile(t, "testdata/transports1/schema.compiled.json"))
	first := compileProto(t, gw.ReadFile(t, "testdata/transports1/api.proto"))

	for _, g := range []*gw.Gateway{gw.Serve(t, compiled, pool), gw.Serve(t, &stored, pool)} {
		expect(t, gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1/items/2", nil), 200, "name", `"Bell"`)
		now := numbers(overGRPC(t, g).file)
		for name, number := range numbers(first) {
			if now[name] != number {
				t.Errorf("%s was %d, and is %d", name, number, now[name])
			}
		}
	}
}

func TestAnOldClientSurvivesAChangedSchema(t *testing.T) {
	t.Parallel()
	old := overGRPC(t, shop(t, ""))
	serve := func(toml string) *grpcClient {
		c := overGRPC(t, gw.Serve(t, gw.Compile(t, old.Pool, gw.Project(t, toml)), old.Pool))
		c.file = old.file
		return c
	}
	state := old.file.Messages().ByName("Item").Fields().ByName("state").Number()
	c := serve("grpc.numbers.Item.stage = " + strconv.Itoa(int(state)) + "\n" + strings.NewReplacer(
		"id = \"ID!\"\nshelfId", "first = { type = \"String\", key = \"name\" }\nid = \"ID!\"\nshelfId", // added in front
		`price = "Decimal"`+"\n", "", // removed
		`name = "String!"`+"\n", `name = "String"`+"\n", // now nullable
		`serial = "BigInt"`+"\n", `serial = "Decimal"`+"\n", // now has another wire type
		`state = "State!"`, `stage = { type = "State!", key = "state" }`, // renamed, with its number
		`{ name = "NEW", label = "new" }, { name = "SOLD_OUT", label = "sold out" }`, `{ name = "SOLD_OUT", label = "sold out" }, { name = "NEW", label = "new" }`,
	).Replace(shopTOML))

	c.do(t, "Query/Item", `id: "2"`).is(t, "result", `{"id": "2", "shelf_id": "a/1", "name": "Bell", "note": "loud", "weight": 1.5, "state": "STATE_SOLD_OUT"}`)
	c.do(t, "Query/Items", `where { name { _eq: "Comb" } }`).is(t, "result.#.id", `["3"]`)
	c.do(t, "Query/Items", `where { price { _eq: "5" } }`).fails(t, codes.InvalidArgument, "where: ItemBoolExp has a field that this server does not know")
}

func TestServicesThatCannotBeServedDoNotCompile(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `queries.one = { returns = "Int", args = { a = "Int", b = "Int" } }`, `CREATE FUNCTION fn_one(a int, b int) RETURNS int LANGUAGE sql STABLE RETURN a - b`)
	project := func(settings, a, b string) string {
		return "grpc.enabled = true\n" + settings + `
			queries.one = { returns = "Int", args = { ` + a + ` = { type = "Int", param = "a" }, ` + b + ` = { type = "Int", param = "b" } } }`
	}
	const twin = `queries.One = { sql_source = "fn_one", returns = "Int", args = { a = "Int", b = "Int" } }` + "\n"

	// The names n477 and n562 were chosen because they hash to the same field number.
	refusesToCompile(t, g, project("", "n477", "n562"), "FQ202", "both OneRequest.n477 and OneRequest.n562", "OneRequest.n562 = 100")
	refusesToCompile(t, g, project("grpc.numbers.OneRequest = { a = 100, b = 100 }", "a", "b"), "the gRPC number 100 is needed by both")
	refusesToCompile(t, g, project("grpc.numbers.OneRequest.c = 100", "a", "b"), "OneRequest.c is no field")
	refusesToCompile(t, g, project("grpc.numbers.OneRequest.a = 19000", "a", "b"), "reserves 19000 to 19999")
	refusesToCompile(t, g, project(twin, "a", "b"), "FQ202", "Query.One is needed by both", "[grpc.methods]")
	refusesToCompile(t, g, project(`grpc.methods.two = "Two"`, "a", "b"), "two is not a query or mutation")
	refusesToCompile(t, g, project(`grpc.package = "grpc.health.v1"`, "a", "b"), "grpc.package cannot be")
	refusesToCompile(t, g, project(`requests.trusted_documents = "`+trustedFolder(t)+`"`, "a", "b"), "[grpc] takes any filter")

	fixed := project(twin+"grpc.methods.One = \"OneRequest\"\ngrpc.numbers.OneRequest.n562 = 100", "n477", "n562")
	c := overGRPC(t, gw.Serve(t, gw.Compile(t, g.Pool, gw.Project(t, fixed)), g.Pool))
	c.do(t, "Query/One", "n477: 5 n562: 3").is(t, "result", "2")
	c.do(t, "Query/OneRequest", "a: 5 b: 1").is(t, "result", "4")

	t.Run("and a project that enables neither has no trace of them", func(t *testing.T) {
		off := gw.Compile(t, g.Pool, gw.Project(t, "rest = { enabled = false, routes.one = false }\ngrpc.package = \"a\"\n"+
			`queries.one = { returns = "Int", args = { a = "Int", b = "Int" } }`))
		if text := string(off.Artifact); text != string(g.Artifact) || strings.Contains(text, `"rest"`) || strings.Contains(text, `"grpc"`) {
			t.Errorf("the artifact is %s", text)
		}
		_, noREST := runtime.OpenAPI(g.Artifact)
		_, noGRPC := runtime.Proto(g.Artifact)
		if reply := gw.Fetch(t, http.MethodGet, g.URL+"/rest/v1/one", nil); reply.Status != http.StatusNotFound || noREST == nil || noGRPC == nil {
			t.Error(reply.Status, noREST, noGRPC)
		}
	})
}

// numbers returns the number of each field and enum value, by name.
func numbers(file protoreflect.FileDescriptor) map[string]int32 {
	all := map[string]int32{}
	desc := protodesc.ToFileDescriptorProto(file)
	for _, m := range desc.GetMessageType() {
		for _, f := range m.GetField() {
			all[m.GetName()+"."+f.GetName()] = f.GetNumber()
		}
	}
	for _, e := range desc.GetEnumType() {
		for _, v := range e.GetValue() {
			all[v.GetName()] = v.GetNumber()
		}
	}
	return all
}
