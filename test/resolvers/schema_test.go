package resolvers_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/api/diff"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestResolversAreInTheCompiledSchemaAndInItsDiff(t *testing.T) {
	s := newShop(t)
	gw.Contains(t, s.SDL, "The title in capitals.", "shout(times: Int! = 1): String!", "add(id: Int!, title: String!): Book\n", "scalar DateTime")
	gw.Lacks(t, s.SDL, "@needs", "@roles")
	if found := s.Verify(t); slices.ContainsFunc(found, func(d compiler.Diagnostic) bool { return d.Severity == "error" }) {
		t.Error(found)
	}
	subgraph := s.as(t, `{ _service { sdl } }`).Get("data._service.sdl").Str
	gw.Contains(t, subgraph, "type Book implements Node @key", "extend type Book {")

	sdl := strings.NewReplacer(`tax: Int! @needs(fields: "price")`, "", `cost: Int! @roles(names: ["shelf_admin"])`, "cost: Int!",
		`byline: String! @needs(fields: "title`, `byline: String! @needs(fields: "price title`).
		Replace(gw.ReadFile(t, "testdata/resolvers.graphql"))
	file := gw.Project(t, gw.ReadFile(t, "testdata/fraiseql.toml"))
	if err := os.WriteFile(filepath.Join(filepath.Dir(file), "resolvers.graphql"), []byte("\uFEFF"+strings.ReplaceAll(sdl, "\n", "\r\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	before, _ := artifact.Decode(s.Artifact)
	after, _ := artifact.Decode(gw.Compile(t, s.Pool, file).Artifact)
	changes, err := diff.Compare(before, after)
	if err != nil || len(changes) != 3 {
		t.Fatal(changes, err)
	}
	gw.Contains(t, changes[0], "breaking", "Book.tax")
	gw.Contains(t, changes[1], "dangerous", `Book.byline now needs Book.price, and could reveal it to "shelf_reader"`)
	gw.Contains(t, changes[2], "dangerous", "Offer.cost")
}

func TestRESTAndGRPCResolveAFieldOnlyWhenItIsAskedFor(t *testing.T) {
	s := newShop(t)
	get := func(query string) gw.Reply { return gw.Fetch(t, http.MethodGet, s.URL+"/rest/v1/books/1"+query, nil) }
	gw.Equal(t, get("").Result, "", `{"id": "1", "authorId": "1", "title": "Earthsea", "cover": {"color": "blue"}}`)
	gw.Contains(t, s.callBook(t, "*"), "Earthsea")
	s.expectCalls(t)

	gw.Equal(t, get("?fields=shout,sequel.title").Result, "", `{"shout": "EARTHSEA!", "sequel": {"title": "Solaris"}}`)
	gw.Contains(t, s.callBook(t, "shout"), "EARTHSEA!")
	gw.Contains(t, get("?fields=margin").Raw, "FORBIDDEN")
	gw.Contains(t, get("?fields=offer").Raw, "Book has no field")

	openAPI, err := runtime.OpenAPI(s.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	proto, err := runtime.Proto(s.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	for _, description := range []any{openAPI, proto} {
		gw.Contains(t, fmt.Sprintf("%s", description), "shout")
		gw.Lacks(t, fmt.Sprintf("%s", description), "Offer", "pick")
	}
}

// callBook asks for one field of the first book over gRPC, and returns the bytes of the response.
func (s *shop) callBook(t *testing.T, field string) string {
	t.Helper()
	proto, _ := runtime.Proto(s.Artifact)
	declaration := regexp.MustCompile(`(?s)message \w*BookRequest \{.*? id = (\d+).*? read_mask = (\d+)`).FindStringSubmatch(string(proto))
	if declaration == nil {
		t.Fatalf("no request for a book in:\n%s", proto)
	}
	encode := func(number, value string) string {
		n, _ := strconv.ParseInt(number, 10, 32)
		return string(protowire.AppendString(protowire.AppendTag(nil, protowire.Number(n), protowire.BytesType), value))
	}
	message := encode(declaration[1], "1") + encode(declaration[2], encode("1", field))
	frame := append([]byte{0, 0, 0, 0, byte(len(message))}, message...)
	request := httptest.NewRequest(http.MethodPost, "/fraiseql.v1.Query/Book", bytes.NewReader(frame))
	request.Header.Set("Content-Type", "application/grpc")
	response := httptest.NewRecorder()
	s.Handler.ServeHTTP(response, request)
	return response.Body.String()
}

func TestCodeThatDoesNotFitTheDeclarationsIsRefusedAtStart(t *testing.T) {
	s := newShop(t)
	replace := func(f runtime.FieldResolver) func(*runtime.Resolvers) {
		return func(r *runtime.Resolvers) { r.Fields[1] = f }
	}
	text := each(func(priced) string { return "" })
	for want, change := range map[string]func(*runtime.Resolvers){
		"no Go code: Query.pick, Query.maybe, Query.hits, Query.report, Query.offer, Mutation.add; give": func(r *runtime.Resolvers) { r.Root = nil },
		"no Go code: Book.shout; give": func(r *runtime.Resolvers) { r.Fields = r.Fields[1:] },
		"Book.tax: row.Title is not in @needs": replace(runtime.ResolveField("Book.tax", each(func(struct {
			priced
			Title string
		}) int32 {
			return 0
		}))),
		"row.ID has the type int, which cannot hold ID!": replace(runtime.ResolveField("Book.offer", each(func(struct{ ID int }) *offer { return nil }))),
		"can not use int as Int; use int32 for Int":      replace(runtime.ResolveField("Book.tax", each(func(priced) int { return 0 }))),
		"or add ! to the declaration":                    replace(runtime.ResolveField("Book.sequel", each(func(byID) runtime.Ref { return "" }))),
		"no Go code: Query.pick, Query.maybe, Query.hits, Query.report, Query.offer, Mutation.add; give Resolvers.Root": func(r *runtime.Resolvers) { r.Root = &offer{} },
		"Book.title: no compiled type is extended": replace(runtime.ResolveField("Book.title", text)),
		"Query.pick: the resolver of a query":      replace(runtime.ResolveField("Query.pick", text)),
		"Book.shout: it is in Fields twice":        replace(runtime.ResolveField("Book.shout", text)),
		"Book.tax: can not use string as Int":      replace(runtime.ResolveField("Book.tax", text)),
		"Book.byline: it needs author, but":        replace(runtime.ResolveField("Book.byline", each(func(struct{ Title string }) string { return "" }))),
		"return a runtime.Ref":                     replace(runtime.ResolveField("Book.sequel", each(func(byID) *titled { return nil }))),
		"Book.tax is in the compiled schema too":   func(r *runtime.Resolvers) { r.SDL = `extend type Book { tax: Int @needs(fields: "id") }` },
	} {
		opts := s.options()
		change(&opts.Resolvers)
		_, err := runtime.New(s.Artifact, s.Pool, opts)
		gw.Contains(t, err, want)
	}
}

func TestAServerMayBeToldToStartWithoutTheCode(t *testing.T) {
	s := newShop(t)
	opts := s.options()
	opts.Resolvers = runtime.Resolvers{AllowMissing: true}
	g := s.With(t, opts)
	gw.Contains(t, g.Log(), "has no Go code", "Book.shout")
	gw.Data(t, g.Do(t, `{ book(id: 2) { title } }`), `{"book": {"title": "Solaris"}}`)
	for _, query := range []string{`{ book(id: 2) { shout } }`, `{ hits { __typename } }`, `mutation { add(id: 9, title: "") { id } }`} {
		gw.Error(t, g.Do(t, query), "INTERNAL_ERROR", "does not have the Go code")
	}
}

func TestTheProgramCanDeclareMoreResolvers(t *testing.T) {
	s := newShop(t)
	opts := s.options()
	opts.Resolvers.SDL = `extend type Book { best: Offer! @needs(fields: "id") @roles(names: ["shelf_admin"]) }`
	opts.Resolvers.Fields = append(opts.Resolvers.Fields, runtime.ResolveField("Book.best", each(func(byID) *offer { return &offer{"1"} })))
	g, body := s.With(t, opts), gw.Body(`{ book(id: 2) { best { book { shout } } } }`)
	gw.Data(t, g.Send(t, body, "Role", "shelf_admin").Result, `{"book": {"best": {"book": {"shout": "EARTHSEA!"}}}}`)
	gw.Error(t, g.Send(t, body).Result, "FORBIDDEN", "Book.best")
}
