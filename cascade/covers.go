package cascade

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// Covers reports whether the hint applies to the cached result of the root field named query. arguments is the JSON
// object of arguments that the result was fetched with, or nil if there were none.
//
// Covers returns true when it cannot be sure. For example, an omitted argument may default to the value in the hint,
// and a result may select the relationship that the hint names.
func (h Invalidation) Covers(query string, arguments json.RawMessage) bool {
	switch {
	case h.Scope == Exact && query != h.QueryName, h.Scope == Prefix && !strings.HasPrefix(query, h.QueryName):
		return false
	case h.Field != "", h.Scope == All && len(h.Fields) > 0, len(arguments) > 0 && !gjson.ValidBytes(arguments):
		return true
	}
	given := gjson.ParseBytes(arguments)
	if differs(gjson.ParseBytes(h.Arguments), given) {
		return false
	}
	if len(h.Fields) == 0 {
		return true
	}
	for _, value := range given.ForEach {
		named := slices.ContainsFunc(value.Array(), func(item gjson.Result) bool { return slices.Contains(h.Fields, item.Str) })
		if named || hasKey(value, h.Fields) {
			return true
		}
	}
	return false
}

// coversAll reports whether the hint applies to every cached result.
func (h Invalidation) coversAll() bool {
	return h.Scope == All && h.Field == "" && h.Arguments == nil && len(h.Fields) == 0
}

// differs reports whether two argument values are certainly different. It compares scalars as text and ignores letter
// case, because an id can be a number or a string, and a UUID can be in either case.
func differs(a, b gjson.Result) bool {
	if a.IsObject() && b.IsObject() {
		others := b.Map()
		for key, value := range a.ForEach {
			if differs(value, others[key.Str]) {
				return true
			}
		}
		return false
	}
	scalar := func(r gjson.Result) bool { return r.Type != gjson.JSON && r.Type != gjson.Null }
	return scalar(a) && scalar(b) && !strings.EqualFold(a.String(), b.String())
}

// hasKey reports whether value contains one of the keys, at any depth.
func hasKey(value gjson.Result, keys []string) bool {
	if value.Type != gjson.JSON {
		return false
	}
	for key, inner := range value.ForEach {
		if slices.Contains(keys, key.Str) || hasKey(inner, keys) {
			return true
		}
	}
	return false
}
