package docs_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime"
	"github.com/fraiseql-go/fraiseql/test/docs/blog"
	"github.com/fraiseql-go/fraiseql/test/docs/uploads"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// runResolverGuide serves the project of a page whose Go code is the file at source, and whose first graphql block declares
// the resolvers. It checks each request on the page, and returns the responses.
func runResolverGuide(t *testing.T, page, source string, resolvers runtime.Resolvers, headers ...string) (g *gw.Gateway, responses []gjson.Result) {
	t.Helper()
	text := read(t, page)
	code, blocks := codeByLanguage(text), blocksOf(text)
	if code["go"] != read(t, source) {
		t.Errorf("the Go code in %s differs from %s", page, source)
	}
	project, pool := gw.Project(t, code["toml"]), pgtest.Pool(t, code["sql"])
	sdl := blocks[slices.IndexFunc(blocks, func(b block) bool { return b.language == "graphql" })].code
	write(t, filepath.Dir(project), "resolvers.graphql", sdl)
	g = (&gw.Gateway{Pool: pool, Result: gw.Compile(t, pool, project)}).With(t, runtime.Options{Resolvers: resolvers})
	if g.Diagnostics != nil {
		t.Error(g.Diagnostics)
	}
	for i, b := range blocks {
		if b.language == "json" {
			responses = append(responses, g.Send(t, gw.Body(blocks[i-1].code), headers...).Result)
			expectJSON(t, responses[len(responses)-1].Raw, b.code)
		}
	}
	return g, responses
}

func TestTheResolversShownAnswerTheirQuery(t *testing.T) {
	t.Parallel()
	runResolverGuide(t, resolverGuide, "test/docs/blog/blog.go", blog.Resolvers)
}

func TestTheUploadShownStoresAFileThatOnlyItsOwnerCanFind(t *testing.T) {
	t.Parallel()
	storage := &mockStorage{}
	server := httptest.NewServer(storage)
	defer server.Close()
	storage.url = server.URL
	as := func(user string) []string {
		claims := jwt.MapClaims{"sub": user, "role": "uploader", "exp": time.Now().Add(time.Hour).Unix()}
		token, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString([]byte(os.Getenv("JWT_SECRET")))
		return []string{"Authorization", "Bearer " + token}
	}

	g, responses := runResolverGuide(t, uploadGuide, "test/docs/uploads/uploads.go", uploads.Resolvers(storage, "files"), as("ann")...)
	put, get := responses[0].Get("data.startUpload.url").Str, responses[1].Get("data.attachments.0.url").Str
	if status := gw.Fetch(t, http.MethodPut, put, strings.NewReader(`"Hello"`)).Status; status != http.StatusOK {
		t.Fatalf("the upload got status %d", status)
	}
	if status := gw.Fetch(t, http.MethodPut, get, strings.NewReader(`"Changed"`)).Status; status != http.StatusForbidden {
		t.Errorf("an upload to the URL for reading got status %d", status)
	}
	gw.Equal(t, gw.Fetch(t, http.MethodGet, get, nil).Result, "", `"Hello"`)
	gw.Data(t, g.Send(t, gw.Body(`{ attachments { url } }`), as("bob")...).Result, `{"attachments": []}`)

	// A missing claim reads as an empty string on a connection that has been used, and such callers must not share an owner.
	gw.Error(t, g.Send(t, gw.Body(`mutation { startUpload(name: "a") { url } }`), as("")...).Result, "FORBIDDEN", "")
}

// A mockStorage keeps objects in memory, and serves only the requests that it has signed.
type mockStorage struct {
	url     string
	objects sync.Map
}

func signature(method, path string) string {
	mac := hmac.New(sha256.New, []byte("the storage's key"))
	mac.Write([]byte(method + " " + path))
	return fmt.Sprintf("%x", mac.Sum(nil))
}

func (s *mockStorage) sign(method, path string) (*url.URL, error) {
	return url.Parse(s.url + path + "?signature=" + signature(method, path))
}

func (s *mockStorage) PresignedPutObject(_ context.Context, bucket, key string, _ time.Duration) (*url.URL, error) {
	return s.sign(http.MethodPut, "/"+bucket+"/"+key)
}

func (s *mockStorage) PresignedGetObject(_ context.Context, bucket, key string, _ time.Duration, _ url.Values) (*url.URL, error) {
	return s.sign(http.MethodGet, "/"+bucket+"/"+key)
}

func (s *mockStorage) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	content, found := s.objects.Load(r.URL.Path)
	switch {
	case r.URL.Query().Get("signature") != signature(r.Method, r.URL.Path):
		w.WriteHeader(http.StatusForbidden)
	case r.Method == http.MethodPut:
		body, _ := io.ReadAll(r.Body)
		s.objects.Store(r.URL.Path, body)
	case found:
		_, _ = w.Write(content.([]byte))
	default:
		w.WriteHeader(http.StatusNotFound)
	}
}
