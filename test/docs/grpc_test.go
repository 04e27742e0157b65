package docs_test

import (
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime"
)

func TestTheProtoShownIsPartOfTheRealOne(t *testing.T) {
	t.Parallel()
	g, excerpts := project(t, "docs/guides/grpc.md", "proto")
	whole, err := runtime.Proto(g.Artifact)
	if err != nil {
		t.Fatal(err)
	}
	var definition string
	for line := range strings.Lines(excerpts[0]) {
		if strings.HasSuffix(line, "{\n") {
			_, rest, _ := strings.Cut(string(whole), line)
			definition = line + rest[:strings.Index(rest, "\n}\n")+3]
		}
		if !strings.Contains(definition, line) {
			t.Errorf("%q is not in:\n%s", line, definition)
		}
	}
}
