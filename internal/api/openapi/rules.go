package openapi

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/api/surface"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/rules"
)

// This file turns validation rules into keywords of JSON Schema. A rule that has no keyword is only in the description.

// formats and patterns have the rules that take no parameter and have a keyword.
var (
	formats = map[string]string{"email": "email", "url": "uri", "http_url": "uri", "https_url": "uri", "uri": "uri-reference",
		"ipv4": "ipv4", "ipv6": "ipv6", "hostname": "hostname", "hostname_rfc1123": "hostname", "fqdn": "hostname",
		"uuid": "uuid", "uuid3": "uuid", "uuid4": "uuid", "uuid5": "uuid", "uuid7": "uuid"}
	patterns = map[string]string{"alpha": "^[a-zA-Z]+$", "alphanum": "^[a-zA-Z0-9]+$", "number": "^[0-9]+$", "notblank": `\S`}
)

// boundKeywords has the keywords for each operator, for numbers and then for the lengths of strings and lists.
var boundKeywords = map[string]struct{ number, text, list []string }{
	"gt":  {number: []string{"exclusiveMinimum"}},
	"lt":  {number: []string{"exclusiveMaximum"}},
	"gte": {[]string{"minimum"}, []string{"minLength"}, []string{"minItems"}},
	"lte": {[]string{"maximum"}, []string{"maxLength"}, []string{"maxItems"}},
	"eq":  {[]string{"minimum", "maximum"}, []string{"minLength", "maxLength"}, []string{"minItems", "maxItems"}},
}

// declaredArguments returns the declarations of a call's arguments, or nil if they are generated.
func declaredArguments(c *surface.Call) []*artifact.Field {
	if c.Operation == nil {
		return nil
	}
	return c.Operation.Args
}

// declaredFields returns the declarations of an input's fields, or nil if the input is generated.
func (d *describer) declaredFields(name string) []*artifact.Field {
	if t := d.Inputs[name]; t != nil {
		return t.Fields
	}
	return nil
}

// rulesOf returns the rules of the named field, or nil.
func (d *describer) rulesOf(declared []*artifact.Field, name string) *rules.Value {
	return d.rules.Of((&artifact.Type{Fields: declared}).Field(name))
}

// rulesAt returns the rules of an argument, such as "id", or of an argument's field, such as "input.id", or nil.
func (d *describer) rulesAt(c *surface.Call, path string) *rules.Value {
	arg, field, nested := strings.Cut(path, ".")
	if nested {
		return d.rulesOf(d.declaredFields(d.TypeAt(c, arg).Name()), field)
	}
	return d.rulesOf(declaredArguments(c), arg)
}

// requiredByRule reports whether a field has the rule required. v may be nil.
func requiredByRule(v *rules.Value) bool {
	return v != nil && slices.ContainsFunc(v.Clauses, func(c rules.Clause) bool { return c.Code == "required" && c.ChecksNull })
}

// withRules adds the keywords for a value's rules to its schema. v may be nil.
func withRules(schema object, v *rules.Value) object {
	if v == nil {
		return schema
	}
	for _, clause := range v.Clauses {
		if len(clause.Rules) > 1 || clause.SkipsZero {
			continue // a keyword would refuse values that the server accepts
		}
		for keyword, value := range keywords(v, clause.Rules[0]) {
			if _, taken := schema[keyword]; taken {
				all, _ := schema["allOf"].([]object)
				schema["allOf"] = append(all, object{keyword: value})
			} else {
				schema[keyword] = value
			}
		}
	}
	if items, isList := schema["items"].(object); isList {
		withRules(items, v.Items)
	}
	return schema
}

func keywords(v *rules.Value, r *rules.Rule) object {
	switch {
	case r.Operator != "":
		return bounds(v.Kind, r)
	case r.Allowed != nil && v.Type.Named() != "BigInt": // which may be sent as a string
		values := r.Allowed
		if !v.Type.NonNull() {
			values = append(slices.Clip(values), nil)
		}
		return object{"enum": json.RawMessage(input.Marshal(values))}
	case r.Refused != nil:
		return object{"not": object{"enum": json.RawMessage(input.Marshal(r.Refused))}}
	case r.Name == "required" && !v.Type.NonNull():
		return object{"not": typed("null")}
	case r.Name == "required" && v.Kind == rules.Text:
		return object{"minLength": 1}
	case r.Name == "unique" && r.Param == "" && v.Items.Type.NonNull():
		return object{"uniqueItems": true}
	case r.Name == "startswith":
		return object{"pattern": "^" + regexp.QuoteMeta(r.Param)}
	case r.Name == "endswith":
		return object{"pattern": regexp.QuoteMeta(r.Param) + "$"}
	case r.Name == "contains":
		return object{"pattern": regexp.QuoteMeta(r.Param)}
	case formats[r.Name] != "":
		return object{"format": formats[r.Name]}
	case patterns[r.Name] != "":
		return object{"pattern": patterns[r.Name]}
	}
	return nil
}

func bounds(kind rules.Kind, r *rules.Rule) object {
	operator, limit := r.Inclusive(kind)
	var names []string
	switch kind {
	case rules.Integer, rules.Float, rules.Decimal:
		names = boundKeywords[operator].number
	case rules.Text:
		names = boundKeywords[operator].text
	case rules.List:
		names = boundKeywords[operator].list
	}
	schema := object{}
	for _, name := range names {
		schema[name] = json.RawMessage(limit)
	}
	return schema
}
