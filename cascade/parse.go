package cascade

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// FromResponse reads extensions.cascade from the body of a GraphQL response. It returns nil if there is none, as when
// the mutation failed. A body that is no GraphQL response, such as a proxy's error, does not tell what happened, and so
// gives a truncated cascade.
func FromResponse(body []byte) *Cascade {
	if !gjson.ValidBytes(body) || !gjson.GetBytes(body, "data").Exists() && !gjson.GetBytes(body, "errors").IsArray() {
		return Parse(nil)
	}
	if form := gjson.GetBytes(body, "extensions.cascade"); form.Type != gjson.Null {
		return Parse([]byte(form.Raw))
	}
	return nil
}

// Parse reads a cascade. It takes __typename or typename, query_name or queryName, words in any letter case, and
// missing sections. It fills in missing metadata, all but the transaction's id.
func Parse(data []byte) *Cascade {
	c := &Cascade{
		Updated: []Entry{}, Deleted: []Entry{}, Invalidations: []Invalidation{},
		Metadata: Metadata{Timestamp: time.Now().UTC(), Depth: 1},
	}
	root := gjson.ParseBytes(data)
	if !root.IsObject() || !gjson.Valid(root.Raw) {
		c.drop("the cascade is not a JSON object")
		return c
	}
	var metadata gjson.Result
	for key, section := range root.ForEach {
		switch name := key.Str; {
		case section.Type == gjson.Null:
		case name == "metadata":
			metadata = section
		case name != "updated" && name != "deleted" && name != "invalidations":
			c.drop("unknown section %.60q", name)
		case !section.IsArray():
			c.drop("%s is not an array", name)
		default:
			for _, item := range section.ForEach {
				if name == "invalidations" {
					c.readHint(item)
				} else {
					c.readEntry(item, name)
				}
			}
		}
	}
	c.readMetadata(metadata)

	// The sections do not tell which came last.
	if before := len(c.Updated); len(c.Deleted) > 0 {
		if c.Updated = slices.DeleteFunc(c.Updated, among(c.Deleted)); len(c.Updated) < before {
			c.drop("an entity is both updated and deleted")
		}
	}
	return c
}

func (c *Cascade) readEntry(item gjson.Result, section string) {
	c.Metadata.AffectedCount++
	var typename, id, operation, entity, deletedAt gjson.Result
	for key, value := range item.ForEach {
		switch key.Str {
		case "__typename", "typename":
			typename = value
		case "id":
			id = value
		case "operation":
			operation = value
		case "entity":
			entity = value
		case "deletedAt", "deleted_at":
			deletedAt = value
		}
	}
	e := Entry{Typename: typename.Str, ID: text(id)}
	if entity.IsObject() {
		e.Entity = json.RawMessage(entity.Raw)
	}
	if section == "deleted" {
		e.Operation, e.DeletedAt = word(operation, Deleted), moment(deletedAt, time.Time{})
	} else {
		e.Operation = word(operation, Updated, Created)
	}
	switch {
	case e.Typename == "" || e.ID == "":
		c.drop("an entry in %s lacks its __typename or id", section)
	case e.Operation == "":
		c.drop("an entry in %s has the operation %.60s", section, operation.Raw)
	case e.Entity == nil && entity.Type != gjson.Null:
		c.drop("an entry in %s has an entity that is not an object", section)
	case e.Operation == Deleted:
		c.Deleted = append(c.Deleted, e)
	default:
		c.Updated = append(c.Updated, e)
	}
}

func (c *Cascade) readHint(item gjson.Result) {
	h := Invalidation{Strategy: Invalidate, Scope: Exact}
	for key, value := range item.ForEach {
		switch key.Str {
		case "query_name", "queryName":
			h.QueryName = cmp.Or(value.Str, h.QueryName)
		case "strategy":
			h.Strategy = word(value, Invalidate, Refetch, Remove)
		case "scope":
			h.Scope = word(value, Exact, Prefix, All)
		case "field":
			h.Field = value.Str
		case "fields":
			h.Fields = names(value)
		case "arguments":
			if value.Type != gjson.Null {
				h.Arguments = json.RawMessage(value.Raw)
			}
		}
	}
	switch {
	case h.Strategy == "" || h.Scope == "":
		c.drop("the hint for %.60q has an unknown strategy or scope", h.QueryName)
	case h.QueryName == "" && h.Scope != All:
		c.drop("a hint lacks its query_name")
	default:
		c.Invalidations = append(c.Invalidations, h)
	}
}

func (c *Cascade) readMetadata(metadata gjson.Result) {
	m := &c.Metadata
	for key, value := range metadata.ForEach {
		switch key.Str {
		case "timestamp":
			m.Timestamp = moment(value, m.Timestamp)
		case "affectedCount", "affected_count":
			m.AffectedCount = count(value, m.AffectedCount)
		case "depth":
			m.Depth = count(value, m.Depth)
		case "transactionId", "transaction_id":
			m.TransactionID = cmp.Or(text(value), m.TransactionID)
		case "jsonFields":
			c.JSONFields = names(value)
		case "truncated":
			if value.Bool() {
				c.truncate()
			}
		}
	}
}

func count(r gjson.Result, fallback int) int {
	if r.Type != gjson.Number || r.Num < 0 || r.Num > math.MaxInt32 {
		return fallback
	}
	return int(r.Num)
}

// names returns a list of names, or nil if r is anything else.
func names(r gjson.Result) (list []string) {
	for _, item := range r.Array() {
		if item.Str == "" {
			return nil
		}
		list = append(list, item.Str)
	}
	return list
}

// text returns a string, or a number with all its digits.
func text(r gjson.Result) string {
	if r.Type == gjson.Number {
		return r.Raw
	}
	return r.Str
}

// word returns the choice that r spells, the first if r is null or missing, and otherwise "".
func word[T ~string](r gjson.Result, choices ...T) T {
	for _, choice := range choices {
		if r.Type == gjson.Null || strings.EqualFold(r.Str, string(choice)) {
			return choice
		}
	}
	return ""
}

func moment(r gjson.Result, fallback time.Time) time.Time {
	t, err := time.Parse(time.RFC3339, r.Str)
	if t = t.UTC(); err != nil || t.Year() < 1 || t.Year() > 9999 {
		return fallback
	}
	return t
}
