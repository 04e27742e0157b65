package docs_test

import (
	"strconv"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// project serves a page's project, and returns its blocks of one language.
func project(t *testing.T, page, language string) (*gw.Gateway, []string) {
	t.Helper()
	blocks := map[string][]string{}
	for _, b := range fence.FindAllStringSubmatch(read(t, page), -1) {
		blocks[b[1]] = append(blocks[b[1]], b[2])
	}
	if blocks[language] == nil {
		t.Fatalf("%s has no %s", page, language)
	}
	return gw.New(t, strings.Join(blocks["toml"], ""), blocks["sql"]...), blocks[language]
}

// An exchange is a request line and any body, an empty line, and then the status, any Location and the body.
func TestRESTExamplesRun(t *testing.T) {
	t.Parallel()
	g, exchanges := project(t, "docs/guides/rest-grpc.md", "http")
	for _, exchange := range exchanges {
		request, response, _ := strings.Cut(exchange, "\n\n")
		line, body, _ := strings.Cut(request, "\n")
		method, path, _ := strings.Cut(line, " ")
		head, want, _ := strings.Cut(response, "\n")

		reply := gw.Fetch(t, method, g.URL+path, strings.NewReader(body))
		if got := strings.TrimSuffix(strconv.Itoa(reply.Status)+" Location: "+reply.Header.Get("Location"), " Location: "); got != head {
			t.Errorf("%s gives %s", line, got)
		}
		expectJSON(t, reply.Raw, want)
	}
}
