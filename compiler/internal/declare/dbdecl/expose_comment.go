package dbdecl

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A comment is what a function's comment says. It can have PostGraphile's smart tags and pg_graphql's @graphql directive.
type comment struct {
	description string // the text without the tags and the directive
	name        string // the GraphQL name that it asks for, if any
	omit        bool   // it asks for the function not to be exposed
	malformed   bool   // its directive is not valid JSON
}

var (
	smartTag = regexp.MustCompile(`^@(\w+)(?:[ \t]+([^\n]*))?(?:\n|$)`)
	// Other tags count only at the start of a comment. These count anywhere, because missing one would publish the function.
	omitTag   = regexp.MustCompile(`(?m)(^|\s)(@omit[ \t]*($|[\w, ]*execute)|@behaviou?r[ \t]+-\*[ \t]*$)`)
	directive = regexp.MustCompile(`@graphql\((\{.*\})\)`)
)

func parseComment(text string) comment {
	text = strings.ReplaceAll(text, "\r\n", "\n")
	c := comment{omit: omitTag.MatchString(text)}
	if m := directive.FindStringSubmatch(text); m != nil {
		c.malformed = !gjson.Valid(m[1])
		c.name = gjson.Get(m[1], "name").Str
		text = cmp.Or(gjson.Get(m[1], "description").Str, strings.Replace(text, m[0], "", 1))
	}
	text = strings.TrimSpace(text)
	for smartTag.MatchString(text) {
		m := smartTag.FindStringSubmatch(text)
		if m[1] == "name" {
			c.name = names.Camel(m[2])
		}
		text = strings.TrimSpace(text[len(m[0]):])
	}
	c.description = text
	return c
}
