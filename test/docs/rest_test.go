package docs_test

import (
	"strconv"
	"strings"
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// project serves a page's project, and returns the page's code blocks in the given language.
func project(t *testing.T, page, language string) (*gw.Gateway, []string) {
	t.Helper()
	blocks := map[string][]string{}
	for _, b := range blocksOf(read(t, page)) {
		blocks[b.language] = append(blocks[b.language], b.code)
	}
	if blocks[language] == nil {
		t.Fatalf("%s has no %s", page, language)
	}
	return gw.New(t, strings.Join(blocks["toml"], ""), blocks["sql"]...), blocks[language]
}

// Each http block holds a request and its response, with an empty line between them. The request is a request line and
// an optional body. The response is a line with the status and an optional Location, and then the body.
func TestRESTExamplesRun(t *testing.T) {
	t.Parallel()
	expectExchanges(t, "docs/guides/rest.md")
	expectExchanges(t, "docs/guides/typed-errors.md")
}

func expectExchanges(t *testing.T, page string) {
	t.Helper()
	g, exchanges := project(t, page, "http")
	for _, exchange := range exchanges {
		request, response, _ := strings.Cut(exchange, "\n\n")
		line, body, _ := strings.Cut(request, "\n")
		method, path, _ := strings.Cut(line, " ")
		head, want, _ := strings.Cut(response, "\n")

		reply := gw.Fetch(t, method, g.URL+path, strings.NewReader(body))
		got := strconv.Itoa(reply.Status)
		location := reply.Header.Get("Location")
		if location != "" {
			got += " Location: " + location
		}
		if got != head {
			t.Errorf("%s gives %s", line, got)
		}
		expectJSON(t, reply.Raw, want)
	}
}
