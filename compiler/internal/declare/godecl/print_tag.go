package godecl

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A printedTag is a struct tag that is being written.
type printedTag struct {
	printer  *printer
	parts    []string // the head, and then the options
	validate string
}

// newTag starts a tag with its head, and the options that every declaration can have.
func (p *printer) newTag(head string, doc artifact.Doc) *printedTag {
	t := &printedTag{printer: p, parts: []string{head}}
	t.list("roles", doc.Roles)
	t.list("accept", doc.Accept)
	return t
}

// text adds an option, unless its value is empty.
func (t *printedTag) text(key, value string) {
	if value != "" {
		t.add(key, value)
	}
}

func (t *printedTag) flag(key string, value bool) {
	if value {
		t.parts = append(t.parts, key)
	}
}

// list adds an option of the form key=a+b, unless values is nil.
func (t *printedTag) list(key string, values []string) {
	for _, value := range values {
		if strings.ContainsAny(value, "+ ") {
			t.printer.fail("a struct tag cannot hold %q in %s", value, key)
		}
	}
	if values != nil {
		t.add(key, strings.Join(values, "+"))
	}
}

func (t *printedTag) defaultValue(value json.RawMessage) {
	if value == nil {
		return
	}
	member := func(key, value string) string {
		if !names.Valid(key) {
			t.printer.fail("a struct tag cannot hold the key %q in a default", key)
		}
		return key + ": " + value
	}
	t.add("default", model.Literal(gjson.ParseBytes(value), member, func(s string) string { return string(scalar.AppendQuoted(nil, s)) }))
}

// add adds an option, and fails if it would be read back as something else.
func (t *printedTag) add(key, value string) {
	option := key + "=" + value
	parts, err := split("," + option)
	if err != nil || len(parts) != 2 || parts[1] != option {
		t.printer.fail("a struct tag cannot hold %s", option)
	}
	t.parts = append(t.parts, option)
}

// String returns the tag as a Go literal, or "" if it is empty.
func (t *printedTag) String() string {
	var keys []string
	if value := strings.Join(t.parts, ","); value != "" {
		keys = append(keys, "fraiseql:"+strconv.Quote(value))
	}
	if t.validate != "" {
		keys = append(keys, "validate:"+strconv.Quote(t.validate))
	}
	text := strings.Join(keys, " ")
	switch {
	case text == "":
		return ""
	case strconv.CanBackquote(text):
		return "`" + text + "`"
	}
	return strconv.Quote(text)
}
