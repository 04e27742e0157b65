package tomldecl

import (
	"strings"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestPrintedTextSurvivesQuotingAndEachLineKnowsItsField(t *testing.T) {
	const awkward = "a \"bell\" \a, a \\, \x7f, é and\na second line"
	field := &artifact.Field{Name: "title", Type: "String!", Keys: []string{awkward}}
	post := &artifact.Type{Name: "Post", Doc: artifact.Doc{Description: awkward}, Fields: []*artifact.Field{field}}
	d := model.New("", nil)
	d.Types = []*artifact.Type{post}
	text, lines := Print(d)

	var parsed struct {
		Types map[string]struct {
			Description string
			Fields      map[string]struct{ Type, Key string }
		}
	}
	if _, err := toml.Decode(text, &parsed); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	got := parsed.Types["Post"]
	if got.Description != awkward || got.Fields["title"].Key != awkward || got.Fields["title"].Type != "String!" {
		t.Errorf("parsed %+v from:\n%s", got, text)
	}
	if len(lines) != strings.Count(text, "\n") || lines[len(lines)-1] != (Line{Declaration: post, Field: field}) {
		t.Errorf("the lines are %+v for:\n%s", lines, text)
	}
}
