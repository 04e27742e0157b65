package cascade

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// Covers reports whether the hint is about the result of a root field with these arguments, a JSON object or nil for
// none. Where it cannot tell, it says yes: an argument that was not given may have the hint's value by default, and
// a hint that is about a relationship may be about one that the result selects.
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

func (h Invalidation) coversAll() bool {
	return h.Scope == All && h.Field == "" && h.Arguments == nil && len(h.Fields) == 0
}

// differs reports whether two values are sure to ask for different things. An id can be a number or a string, and a
// UUID in either letter case.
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

// hasKey looks at every depth.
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
