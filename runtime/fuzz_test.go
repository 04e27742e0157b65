package runtime_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func post(handler http.Handler, path, body string) *httptest.ResponseRecorder {
	req, rec := httptest.NewRequest(http.MethodPost, path, strings.NewReader(body)), httptest.NewRecorder()
	req.Header.Set("Content-Type", "application/json")
	handler.ServeHTTP(rec, req)
	return rec
}

// FuzzAnArtifactWithARightHashIsRefusedOrServed splices text into an artifact's schema and recomputes the hash. Each
// seed corrupts the value at one path.
func FuzzAnArtifactWithARightHashIsRefusedOrServed(f *testing.F) {
	g := gw.New(f, `
		rest.enabled = true
		grpc.enabled = true
		cache.enabled = true
		subscriptions.enabled = true
		enums.Mood = ["UP"]
		inputs.In.fields = { mood = "Mood" }
		types.Inner.fields = { mood = "Mood" }
		types.Item = { sql_source = "item", fields = { id = "ID!", inner = "Inner", same = { type = "Item", on = { id = "id" } } } }
		unions.Either = ["Item", "Inner"]
		queries.either = { returns = "Either", args.input = "In" }
		mutations.run = { returns = "Item", cascade = true, `+runArgs+` }`, `
		CREATE TABLE item (id int PRIMARY KEY, data jsonb);
		CREATE FUNCTION fn_either(input jsonb) RETURNS jsonb STABLE LANGUAGE sql AS 'SELECT input';`+runSQL)
	schema := gjson.Get(gjson.GetBytes(g.Artifact, "@ugly").Raw, "schema").Raw

	seen := map[string]bool{}
	var seed func(path string, v gjson.Result)
	seed = func(path string, v gjson.Result) {
		if !seen[path] {
			seen[path] = true
			f.Add(uint(v.Index), uint(len(v.Raw)), map[gjson.Type]string{gjson.String: `"Nope"`, gjson.Number: "-1", gjson.True: "false", gjson.JSON: "null"}[v.Type])
		}
		if v.Type == gjson.JSON {
			for key, item := range v.ForEach {
				seed(path+"."+key.Str, item)
			}
		}
	}
	seed("", gjson.Parse(schema))
	f.Add(uint(0), uint(0), "")

	f.Fuzz(func(t *testing.T, at, cut uint, text string) {
		at %= uint(len(schema))
		var changed bytes.Buffer
		if json.Compact(&changed, []byte(schema[:at]+text+schema[at+min(cut, uint(len(schema))-at):])) != nil ||
			strings.Contains(text, `\u`) || strings.Contains(strings.ToLower(text), "url") { // A jwks_url would be fetched.
			t.Skip()
		}
		artifact := fmt.Appendf(nil, `{"format_version": 1, "hash": "sha256:%x", "schema": %s}`, sha256.Sum256(changed.Bytes()), &changed)
		handler, err := runtime.New(artifact, g.Pool, runtime.Options{Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			t.Log(err)
			if changed.String() == schema || strings.Contains(err.Error(), "its hash") {
				t.Fail()
			}
			return
		}
		defer handler.Close()
		if res := post(handler, "/graphql", typename).Body.String(); gjson.Get(res, "data.__typename").Str == "" && !gjson.Get(res, `errors.#(extensions.code!="INTERNAL_ERROR")`).Exists() {
			t.Errorf("it is served with %s", res)
		}
	})
}

// FuzzAFiltersValuesAreOnlyInParameters checks that two filters with the same shape and different values give the same
// SQL.
func FuzzAFiltersValuesAreOnlyInParameters(f *testing.F) {
	f.Add(`{"name": {"_ilike": "'; --", "_nin": ["a\"\\", "$1"]}, "_not": {"id": {"_gt": "x"}}}`)
	f.Add(`{"extra": {"_contains": {"'": [1.5e3, null]}, "_hasKeysAny": ["?"], "_isNull": false, "_in": [{}, "a"]}}`)
	f.Add(`{"_or": [{"books": {"pages": {"_in": [-7, 2.0]}, "editor": {"name": {"_regex": "^a"}}}}, {"_and": []}]}`)
	f.Add(`{"booksAggregate": {"count": {"predicate": {"_gte": 2}, "filter": {"title": {"_similar": "%(a|b)"}}}, "avg": {"pages": {"_lt": 1.5}}}}`)
	f.Add(`{"books": {"reviews": {"bookId": {"_eq": 3}, "quote": {"author": {"id": {"_neq": "\u00e9"}}}}}}`)
	g := gw.New(f, libraryTOML, librarySQL).With(f, runtime.Options{Explain: func(*http.Request) bool { return true }})
	names := map[string]bool{}
	for _, name := range regexp.MustCompile(`\w+`).FindAllString(g.Handler.SDL(), -1) {
		names[name] = true
	}
	var withOtherValues func(gjson.Result) string
	withOtherValues = func(v gjson.Result) string {
		switch {
		case v.Type == gjson.String && !names[v.Str]: // A string that is in the SDL may name a field, and so is kept.
			return `"1"`
		case v.Type == gjson.Number:
			return "1"
		case v.Type != gjson.JSON:
			return v.Raw
		}
		var items, members []string
		for key, item := range v.ForEach {
			text := withOtherValues(item)
			items, members = append(items, text), append(members, withOtherValues(key)+":"+text)
		}
		if v.IsArray() {
			return "[" + strings.Join(items, ",") + "]"
		}
		return "{" + strings.Join(members, ",") + "}"
	}
	run := func(where string) gjson.Result {
		body := extended(`query($w: AuthorBoolExp) {authors(where: $w) {id}}`, `{"explain": true}`, `{"w":`+where+`}`)
		return gjson.Parse(post(g.Handler, "/graphql", body).Body.String())
	}
	f.Fuzz(func(t *testing.T, where string) {
		if !json.Valid([]byte(where)) {
			t.Skip()
		}
		res := run(where)
		if code := res.Get("errors.0.extensions.code").Str; code == "BAD_USER_INPUT" || code == "BAD_REQUEST" {
			t.Skip(res.Raw)
		}
		const sql = "extensions.explain.0.sql"
		if other := run(withOtherValues(gjson.Parse(where))); res.Get("errors").Exists() || res.Get(sql).Str == "" || res.Get(sql).Str != other.Get(sql).Str {
			t.Errorf("%.2000s\nand with other values\n%.2000s", res.Raw, other.Raw)
		}
	})
}

// A grpcCaller encodes gRPC messages by hand and sends them to a gateway.
type grpcCaller struct {
	*gw.Gateway
	proto string
}

func newGRPCCaller(t testing.TB, g *gw.Gateway) grpcCaller {
	t.Helper()
	proto, err := runtime.Proto(g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	return grpcCaller{g, string(proto)}
}

// field encodes one field of a message. content is a string or an encoded message.
func (w grpcCaller) field(message, name, content string) string {
	number, _ := strconv.Atoi(regexp.MustCompile(`(?s)\nmessage ` + message + ` \{.*? ` + name + ` = (\d+)`).FindStringSubmatch(w.proto)[1])
	return string(protowire.AppendString(protowire.AppendTag(nil, protowire.Number(number), protowire.BytesType), content))
}

// books calls Query/Books, and returns the gRPC status and its message.
func (w grpcCaller) books(request string) (status, message string) {
	path := "/" + regexp.MustCompile(`package (\S+);`).FindStringSubmatch(w.proto)[1] + ".Query/Books"
	req := httptest.NewRequest(http.MethodPost, path, strings.NewReader(string(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(request))))+request))
	req.Header.Set("Content-Type", "application/grpc")
	rec := httptest.NewRecorder()
	w.Handler.ServeHTTP(rec, req)
	res := rec.Result()
	return res.Header.Get("Grpc-Status") + res.Trailer.Get("Grpc-Status"), res.Header.Get("Grpc-Message") + res.Trailer.Get("Grpc-Message")
}

func FuzzNoGRPCMessageCausesAnInternalError(f *testing.F) {
	w := newGRPCCaller(f, gw.New(f, "grpc.enabled = true\n"+libraryTOML, librarySQL))
	f.Add(w.field("BooksRequest", "where", w.field("BookBoolExp", "_not", w.field("BookBoolExp", "title", w.field("StringComparisonExp", "_like", "O%")))))
	f.Add(w.field("BooksRequest", "read_mask", "\n\x0bauthor.name\n\x01*"))
	f.Add("\xff")
	f.Fuzz(func(t *testing.T, request string) {
		const ok, invalidArgument, resourceExhausted = "0", "3", "8"
		if status, message := w.books(request); status != ok && status != invalidArgument && status != resourceExhausted {
			t.Errorf("status %q: %s", status, message)
		}
	})
}
