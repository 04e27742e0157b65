package rules

import (
	"strings"
	"sync"

	"github.com/go-playground/validator/v10"
	"github.com/go-playground/validator/v10/non-standard/validators"
)

// library is made on first use, so that a project with no rules does not pay for it. It caches each tag that it is given,
// so a tag must never contain a client's text.
var library = sync.OnceValue(func() *validator.Validate {
	v := validator.New()
	_ = v.RegisterValidation("notblank", validators.NotBlank) // it fails only for an empty name or function
	return v
})

// libraryTest returns a test that asks the library whether a value satisfies a tag.
func (s site) libraryTest(tag string) func(any, scope) bool {
	kind := s.Kind
	return func(v any, _ scope) bool { return library().Var(kind.native(v), tag) == nil }
}

// A definition says where a rule may be used, and how it is enforced.
type definition struct {
	kinds Kind
	param paramUse
	// says is the message of a rule that the library enforces just as it is written. %s stands for the parameter.
	says string
	// prepare checks the parameter. If says is empty, it also sets the rule's message and test.
	prepare func(site, *Rule) *mistake
	// fieldEvery is 1 if each word of the parameter names a field, and 2 if the words are pairs of a field and a value.
	fieldEvery int
}

type paramUse int

const (
	noParam paramUse = iota
	needsParam
	optionalParam
)

// definitions returns the supported rules by name.
var definitions = sync.OnceValue(define)

func define() map[string]definition {
	all := map[string]definition{
		"required":  {kinds: anyKind, prepare: site.required},
		"isdefault": {kinds: anyKind, prepare: site.isDefault},
		"notblank":  {kinds: Text, says: "must not be blank"},
		"unique":    {kinds: List, param: optionalParam, prepare: site.unique, fieldEvery: 1},

		"len":      {kinds: measured | numbers, param: needsParam, prepare: site.bound},
		"eq":       {kinds: leaves | List, param: optionalParam, prepare: site.equality},
		"ne":       {kinds: leaves | List, param: optionalParam, prepare: site.equality},
		"oneof":    {kinds: Text | Integer | Enum, param: needsParam, prepare: site.choice},
		"noneof":   {kinds: Text | Integer | Enum, param: needsParam, prepare: site.choice},
		"datetime": {kinds: Text, param: needsParam, says: "must be a date or time in the form %s"},
		"spicedb":  {kinds: Text, param: optionalParam, says: "must be a SpiceDB identifier", prepare: site.spiceDB},

		"postcode_iso3166_alpha2":       {kinds: Text, param: needsParam, says: "must be a postcode of %s", prepare: site.postcode},
		"postcode_iso3166_alpha2_field": {kinds: Text, param: needsParam, prepare: site.postcodeOfField, fieldEvery: 1},
		"fieldcontains":                 {kinds: Text, param: needsParam, prepare: site.compareField, fieldEvery: 1},
		"fieldexcludes":                 {kinds: Text, param: needsParam, prepare: site.compareField, fieldEvery: 1},
	}
	for _, name := range []string{"min", "max", "gt", "gte", "lt", "lte"} {
		all[name] = definition{kinds: measured | numbers | moments, param: optionalParam, prepare: site.bound}
	}
	for operator := range comparisons {
		def := definition{kinds: numbers | moments, param: needsParam, prepare: site.compareField, fieldEvery: 1}
		if operator == "eq" || operator == "ne" {
			def.kinds = leaves
		}
		all[operator+"field"], all[operator+"csfield"] = def, def
	}
	for suffix, c := range conditions {
		def := definition{kinds: anyKind, param: needsParam, prepare: site.conditional, fieldEvery: c.wordsPerField}
		all["required_"+suffix], all["excluded_"+suffix] = def, def
	}
	for name, says := range textRules {
		all[name] = definition{kinds: Text, param: needsParam, says: says}
	}
	for _, f := range formats {
		for name := range strings.FieldsSeq(f.names) {
			all[name] = definition{kinds: f.kinds, says: "must " + f.says}
		}
	}
	return all
}

// textRules has the messages of the rules that compare text with their parameter.
var textRules = map[string]string{
	"eq_ignore_case": `must be "%s", in any letter case`,
	"ne_ignore_case": `must not be "%s", in any letter case`,
	"oneofci":        "must be one of these, in any letter case: %s",
	"noneofci":       "must be none of these, in any letter case: %s",
	"contains":       `must contain "%s"`,
	"containsrune":   `must contain "%s"`,
	"containsany":    `must contain one of the characters "%s"`,
	"excludes":       `must not contain "%s"`,
	"excludesrune":   `must not contain "%s"`,
	"excludesall":    `must contain none of the characters "%s"`,
	"startswith":     `must start with "%s"`,
	"endswith":       `must end with "%s"`,
	"startsnotwith":  `must not start with "%s"`,
	"endsnotwith":    `must not end with "%s"`,
}

// unsupported lists the library's other rules, with the reason to refuse each.
var unsupported = []struct {
	names string
	mistake
}{
	{"file filepath dir dirpath image mimetype uds_exists", mistake{"would read the server's file system", "remove it, and check the value where the file is used"}},
	{"timezone", mistake{"would read the server's file system", "use oneof, or look the name up in pg_timezone_names in the function"}},
	{"tcp_addr tcp4_addr tcp6_addr udp_addr udp4_addr udp6_addr ip_addr ip4_addr ip6_addr unix_addr",
		mistake{"would resolve an address on the server's network", "use ip, ipv4, ipv6 or hostname_port, which check only the form"}},
	{"validateFn", mistake{"calls a Go method, but a server does not run the code of declarations", "check the value in the function or in a hook"}},
	{"keys endkeys", mistake{"is for a map, which is JSON and is not looked into", "declare an input with the fields that it needs"}},
	{"- structonly nostructlevel", mistake{"would turn off the rules of an input, which apply wherever it is used", "remove it, or declare a second input without rules"}},
	{"skip_unless", mistake{"skips nothing in go-playground/validator, where it acts as required_if", "use required_if"}},
}

func (s site) spiceDB(r *Rule) *mistake {
	switch r.Param {
	case "", "id", "permission", "type":
		return nil
	}
	return &mistake{"has an unknown parameter", "use id, permission or type"}
}

func (s site) postcode(r *Rule) *mistake {
	if library().Var(r.Param, "iso3166_1_alpha2") != nil {
		return &mistake{"names no country", "write a code of two capital letters, such as GB"}
	}
	return nil
}
