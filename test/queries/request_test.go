package queries_test

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// This file sends a request in several styles, and compares the response with the expected one.

// An input or an expected response is made of objects, []any, scalars and nil.
type (
	object []member
	member struct {
		name  string
		value any
	}
	scalar struct{ kind, text string } // the kind is a GraphQL type
	// approximate is an expected number that the database may round.
	approximate float64
)

type argument struct {
	name, typ string
	value     any
}

// A style says which values a request sends as variables.
type style int

const (
	literals style = iota
	argumentsAsVariables
	scalarsAsVariables
)

// A request collects variables while its text is written.
type request struct {
	style
	declared, values []string
}

func (q *request) variable(typ string, v any) string {
	name := fmt.Sprint("v", len(q.declared))
	q.declared, q.values = append(q.declared, "$"+name+": "+typ), append(q.values, quoted(name)+": "+q.write(v, true))
	return "$" + name
}

func (q *request) arguments(args []argument) string {
	var written []string
	for _, a := range args {
		if q.style == argumentsAsVariables {
			if a.name == "orderBy" {
				a.value = oneKeyEach(a.value.([]any))
			}
			written = append(written, a.name+": "+q.variable(a.typ, a.value))
		} else {
			written = append(written, a.name+": "+q.write(a.value, false))
		}
	}
	if written == nil {
		return ""
	}
	return "(" + strings.Join(written, ", ") + ")"
}

// oneKeyEach gives each sort key its own object, as a variable requires.
func oneKeyEach(items []any) (keys []any) {
	for _, item := range items {
		for _, m := range item.(object) {
			keys = append(keys, object{m})
		}
	}
	return keys
}

var quotedKey = regexp.MustCompile(`"(\w+)":`)

// write returns v as a GraphQL literal, or as JSON.
func (q *request) write(v any, asJSON bool) string {
	var parts []string
	switch v := v.(type) {
	case object:
		for _, m := range v {
			if asJSON {
				m.name = quoted(m.name)
			}
			parts = append(parts, m.name+": "+q.write(m.value, asJSON))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case []any:
		for _, item := range v {
			parts = append(parts, q.write(item, asJSON))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case scalar:
		isEnum := v.kind == "Mood" || v.kind == "OrderBy" || strings.HasSuffix(v.kind, "SelectColumn")
		switch {
		case q.style == scalarsAsVariables && !asJSON:
			return q.variable(v.kind+"!", v)
		case v.kind == "JSON" && !asJSON:
			return quotedKey.ReplaceAllString(v.text, "$1:")
		case v.kind == "JSON" || v.kind == "Int" || v.kind == "Float" || v.kind == "Boolean" || isEnum && !asJSON:
			return v.text
		case (v.kind == "BigInt" || v.kind == "Decimal") && q.style != argumentsAsVariables: // These accept a number or a string.
			return v.text
		}
		return quoted(v.text)
	}
	return "null"
}

// ask sends the fields that text writes to one server, and stops the test unless the data equals want.
func (w *world) ask(t *testing.T, prefix string, s style, text func(*request) string, want object) gjson.Result {
	t.Helper()
	q := &request{style: s}
	query := "{" + text(q) + "}" // This also collects the variables.
	variables := "{" + strings.Join(q.values, ", ") + "}"
	if q.declared != nil {
		query = "query(" + strings.Join(q.declared, ", ") + ") " + query
	}
	res := w.servers[prefix].Do(t, query, variables)
	if problem := differs(res, object{{"data", want}}); problem != "" {
		t.Fatalf("over %sitem, at response%s\n%s\n%s\n%.3000s\n%s", prefix, problem, query, variables, res.Raw, w.servers[prefix].Log())
	}
	return res.Get("data")
}

// askAll asks each server twice: with literals, and with variables.
func (w *world) askAll(t *testing.T, text func(*request) string, want object) {
	t.Helper()
	for _, prefix := range prefixes {
		w.ask(t, prefix, literals, text, want)
		w.ask(t, prefix, pick(w, []style{argumentsAsVariables, scalarsAsVariables}), text, want)
	}
}

// anything matches any non-null value. It stands for a value that only the server knows.
type anything struct{}

// differs returns the path and a description of the first difference, or "" if there is none.
func differs(got gjson.Result, want any) string {
	same := false
	switch want := want.(type) {
	case nil:
		same = got.Raw == "null"
	case anything:
		same = got.Type != gjson.Null
	case object:
		for _, m := range want {
			if problem := differs(got.Get(m.name), m.value); problem != "" {
				return "." + m.name + problem
			}
		}
		same = got.IsObject() && len(got.Map()) == len(want)
	case []any:
		items := got.Array()
		same = got.IsArray() && len(items) == len(want)
		for i := 0; same && i < len(want); i++ {
			if problem := differs(items[i], want[i]); problem != "" {
				return fmt.Sprint(".", i, problem)
			}
		}
	case approximate:
		same = got.Type != gjson.Null && math.Abs(got.Float()-float64(want)) <= 1e-9*max(1, math.Abs(float64(want)))
	case scalar:
		text, isString := got.Raw, want.kind != "JSON" && want.kind != "Int" && want.kind != "Float" && want.kind != "Boolean"
		if isString {
			text = got.Str
		}
		same = got.Type != gjson.Null && (!isString || got.Type == gjson.String) && compare(want.kind, text, want.text) == 0
	}
	if same {
		return ""
	}
	return fmt.Sprintf(":\n got %.1000s\nwant %.1000s", got.Raw, fmt.Sprint(want))
}
