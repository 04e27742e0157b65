package godecl

import (
	"errors"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// A tag is a parsed struct tag of the form `fraiseql:"head,key=value,…"`. The head is a field's GraphQL name, or a marker's SQL name.
type tag struct {
	head    string
	options map[string]string
}

// roles parses the option roles=a+b. It returns nil, which allows every role, only if the tag does not have the option.
func (t tag) roles() []string { return t.list("roles") }

// list parses an option of the form key=a+b. It returns nil only if the tag does not have the option.
func (t tag) list(key string) []string {
	text, ok := t.options[key]
	if !ok {
		return nil
	}
	return append([]string{}, strings.FieldsFunc(text, func(r rune) bool { return r == '+' || r == ' ' })...)
}

// listOptions are the options whose value has the form a+b.
var listOptions = []string{"roles", "errors", "accept", "list_args", "mutations", "operations", "fields"}

// flagOptions are the options that mean true if they have no value.
var flagOptions = []string{"bypass_rls", "projection", "secret", "where_input"}

// meantAsTag matches a struct tag that was probably meant for fraiseql, even if it is malformed.
var meantAsTag = regexp.MustCompile(`(?i)fraise\s*ql\s*[:=]`)

// parseTag parses a struct tag whose options must be among allowed. It reports mistakes at pos, and returns the valid parts.
func parseTag(raw string, allowed []string, pos diag.Pos, findings *diag.List) tag {
	t := tag{options: map[string]string{}}
	bad := func(format string, args ...any) *diag.Finding {
		return findings.Error(pos, diag.BadTag, format, args...)
	}
	text, ok := reflect.StructTag(raw).Lookup("fraiseql")
	if !ok {
		// Ignoring either of these tags could publish a field that it was meant to hide.
		if meantAsTag.MatchString(raw) {
			bad("the tag `%s` is malformed", raw).Fix(`write fraiseql:"name,option=value": in lower case, with quotes, and no space around the colon`)
		} else if reflect.StructTag(raw).Get("json") == "-" {
			bad(`json:"-" does not keep a field out of the schema`).Fix(`add fraiseql:"-" to leave it out, or fraiseql:"" to keep it`)
		}
		return t
	}
	parts, err := split(text)
	if err != nil {
		bad("the tag %q %v", text, err).Fix("add the closing quote or bracket")
		return t
	}
	if strings.Contains(parts[0], "=") {
		bad("the tag starts with the option %s, but its first part must be a name or be empty", parts[0]).Fix(`put a comma first: fraiseql:",%s"`, text)
	} else {
		t.head, parts = parts[0], parts[1:]
	}
	var list string // the latest option, with its value, if that is a list
	for _, part := range parts {
		key, value, hasValue := strings.Cut(part, "=")
		key = strings.TrimSpace(key)
		if slices.Contains(flagOptions, key) && !hasValue {
			value, hasValue = "true", true
		}
		_, twice := t.options[key]
		switch {
		case part == "":
		case !slices.Contains(allowed, key) && !hasValue && list != "":
			list += "+" + key
			bad("unknown tag option %q", key).Fix("if it is one more item of the list, join the items with +, as in %s", list).Suggest(key, allowed)
		case !slices.Contains(allowed, key):
			bad("unknown tag option %q", key).Fix("use one of: %s", strings.Join(allowed, ", ")).Suggest(key, allowed)
		case !hasValue:
			bad("the tag option %s has no value", key).Fix("write %s=value", key)
		case twice:
			bad("the tag option %s is given twice", key).Fix("remove one of them")
		default:
			t.options[key], list = strings.TrimSpace(value), ""
			if slices.Contains(listOptions, key) {
				list = part
			}
		}
	}
	return t
}

// split splits a tag at its commas. It skips commas inside quotes, brackets and braces, where a default value may have
// them, and inside the parentheses of a function signature in the first part.
func split(text string) ([]string, error) {
	var parts []string
	start, depth, quoted := 0, 0, false
	for i := 0; i < len(text); i++ {
		c := text[i]
		switch {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[' || c == '{' || c == '(' && parts == nil:
			depth++
		case c == ']' || c == '}' || c == ')' && parts == nil:
			depth = max(0, depth-1)
		case c == ',' && depth == 0:
			parts = append(parts, strings.TrimSpace(text[start:i]))
			start = i + 1
		}
	}
	if quoted {
		return nil, errors.New("has an unclosed quote")
	}
	if depth > 0 {
		return nil, errors.New("has an unclosed bracket")
	}
	return append(parts, strings.TrimSpace(text[start:])), nil
}
