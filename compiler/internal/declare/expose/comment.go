package expose

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A comment is a function's, less the tags at its start that PostGraphile and pg_graphql read.
type comment struct {
	text, name      string
	omit, malformed bool
}

var (
	smartTag = regexp.MustCompile(`^@(\w+)(?:[ \t]+([^\n]*))?(?:\n|$)`)
	// Anywhere, since to pass over one that is out of place would publish the function.
	omitted   = regexp.MustCompile(`(?m)(^|\s)(@omit[ \t]*($|[\w, ]*execute)|@behaviou?r[ \t]+-\*[ \t]*$)`)
	directive = regexp.MustCompile(`@graphql\((\{.*\})\)`)
)

func readComment(text string) (c comment) {
	text = strings.ReplaceAll(text, "\r\n", "\n")
	c.omit = omitted.MatchString(text)
	if m := directive.FindStringSubmatch(text); m != nil {
		c.malformed = !gjson.Valid(m[1])
		c.name, text = gjson.Get(m[1], "name").Str, cmp.Or(gjson.Get(m[1], "description").Str, strings.Replace(text, m[0], "", 1))
	}
	for text = strings.TrimSpace(text); smartTag.MatchString(text); {
		m := smartTag.FindStringSubmatch(text)
		if m[1] == "name" {
			c.name = names.Camel(m[2])
		}
		text = strings.TrimSpace(text[len(m[0]):])
	}
	c.text = text
	return c
}
