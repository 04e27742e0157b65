package graphiql_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"html"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/runtime/internal/transport/graphiql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Main(m)) }

func nodeModules(t *testing.T) fs.FS {
	t.Helper()
	if _, err := os.Stat("node_modules"); err != nil {
		pgtest.Missing(t, "node_modules: run `npm ci --prefix runtime/internal/transport/graphiql`")
	}
	return os.DirFS("node_modules")
}

func chromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if file, err := exec.LookPath(name); err == nil {
			return file
		}
	}
	pgtest.Missing(t, "Chromium: install it, or set CHROMIUM to its path")
	return ""
}

func TestChromiumRunsAQueryAndASubscriptionUnderASubpath(t *testing.T) {
	folder, browser := nodeModules(t), chromium(t)
	g := gw.New(t, `types.Note = { sql_source = "note", fields = { id = "ID!", body = "String!" } }
		subscriptions = { enabled = true, capture = false }
		queries.time = { returns = "BigInt" }`,
		`CREATE TABLE note AS SELECT 1 AS id, '<b>bold</b>' AS body;
		CREATE FUNCTION fn_time() RETURNS bigint STABLE RETURN extract(epoch FROM now())`)
	typedHeader := func(r *http.Request) bool { return r.Header.Get("Authorization") == "Bearer typed" }
	mux := http.NewServeMux()
	for prefix, opts := range map[string]runtime.Options{
		"/cdn/v1":   {GraphiQL: true, Explain: typedHeader},
		"/local/v1": {GraphiQL: true, GraphiQLAssets: folder, Routes: runtime.Routes{GraphiQL: "/tools/ide", GraphQL: "/q"}},
	} {
		handler, err := runtime.New(g.Artifact, g.Pool, opts)
		if err != nil {
			t.Fatal(err)
		}
		defer handler.Close()
		mux.Handle(prefix+"/", http.StripPrefix(prefix, handler))
	}
	server := httptest.NewServer(mux)
	defer server.Close()

	const query = "{ notes { id body } }"
	visits, _ := json.Marshal([]map[string]any{
		{"url": server.URL + "/local/v1/tools/ide", "query": query},
		{"url": server.URL + "/cdn/v1/graphiql", "query": query},
		{"url": server.URL + "/cdn/v1/graphiql", "tamper": true},
	})
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "node", "browser.mjs", browser, string(visits))
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	var seen []struct {
		Complaints                []string
		FromCDN                   int
		Result, Explained, Stored string
	}
	if err := cmp.Or(err, json.Unmarshal(out, &seen)); err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}

	local, cdn, tampered := seen[0], seen[1], seen[2]
	for _, s := range seen[:2] {
		if len(s.Complaints) > 0 || !strings.Contains(s.Result, `"<b>bold</b>"`) || strings.Contains(s.Result, "explain") {
			t.Errorf("%q\n%s", s.Complaints, s.Result)
		}
		if !strings.Contains(s.Stored, "graphiql:queries") || strings.Contains(s.Stored, "Bearer") {
			t.Errorf("the history should be stored, without the token: %s", s.Stored)
		}
	}
	if local.FromCDN != 0 || !strings.Contains(local.Explained, "explain = true") {
		t.Errorf("from a folder, without explain: %+v", local)
	}
	if cdn.FromCDN != 4 || !regexp.MustCompile(`(?s)SELECT.*Seq Scan on note`).MatchString(cdn.Explained) {
		t.Errorf("from the CDN, with explain: %+v", cdn)
	}
	if strings.Count(strings.Join(tampered.Complaints, "\n"), "'integrity'") != 4 || !strings.Contains(tampered.Result, "graphiql_assets") {
		t.Errorf("with a byte added to each file: %+v", tampered)
	}
}

// copiedAssets returns a flat directory of the assets, as the manual tells users to make it.
func copiedAssets(t *testing.T) fstest.MapFS {
	t.Helper()
	folder := fstest.MapFS{"secret.txt": {}}
	for _, file := range []string{"graphiql/graphiql.min.css", "graphiql/graphiql.min.js", "react/umd/react.production.min.js", "react-dom/umd/react-dom.production.min.js"} {
		data, err := fs.ReadFile(nodeModules(t), file)
		if err != nil {
			t.Fatal(err)
		}
		folder[path.Base(file)] = &fstest.MapFile{Data: data}
	}
	return folder
}

func TestLinksResolveWhereverThePageIs(t *testing.T) {
	folder := copiedAssets(t)
	const endpoint = `/a:b/"><q>`
	for route, requested := range map[string]string{"/": "/", "/graphiql": "/graphiql/", "/a/b/c": "/a/b/c"} {
		handler, err := graphiql.New(route, endpoint, folder)
		if err != nil {
			t.Fatal(err)
		}
		get := func(path string) *httptest.ResponseRecorder {
			w := httptest.NewRecorder()
			http.StripPrefix("/mount", handler).ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
			return w
		}
		base := &url.URL{Path: "/mount" + requested}
		links := regexp.MustCompile(`(endpoint|src|stylesheet" href)="([^"]*)"`).FindAllStringSubmatch(get(base.Path).Body.String(), -1)
		if len(links) != 5 {
			t.Fatalf("%s links to %q", route, links)
		}
		for _, link := range links {
			target, err := base.Parse(html.UnescapeString(link[2]))
			switch {
			case err != nil:
				t.Error(err)
			case link[1] == "endpoint" && target.Path != "/mount"+endpoint:
				t.Errorf("%s posts to %s", route, target.Path)
			case link[1] != "endpoint" && !bytes.Equal(get(target.Path).Body.Bytes(), folder[path.Base(target.Path)].Data):
				t.Errorf("%s cannot load %s", route, target.Path)
			}
		}
		if code := get(path.Join(base.Path, "secret.txt")).Code; code != http.StatusNotFound {
			t.Errorf("another file of the folder gives %d", code)
		}
	}
}

func TestNewRejectsMissingOrAlteredAssets(t *testing.T) {
	folder := copiedAssets(t)
	folder["graphiql.min.js"].Data = []byte("another version")
	if _, err := graphiql.New("/graphiql", "/graphql", folder); err == nil || !strings.Contains(err.Error(), "is not that of graphiql@") {
		t.Error(err)
	}
	delete(folder, "react.production.min.js")
	if _, err := graphiql.New("/graphiql", "/graphql", folder); err == nil || !strings.Contains(err.Error(), "npm install react@18.3.1") {
		t.Error(err)
	}
}
