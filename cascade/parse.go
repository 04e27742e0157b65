package cascade

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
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
	root := string(data)
	c := &Cascade{
		Updated: []Entry{}, Deleted: []Entry{}, Invalidations: []Invalidation{},
		Metadata: Metadata{Timestamp: time.Now().UTC(), Depth: 1},
	}
	if !gjson.Valid(root) || !gjson.Parse(root).IsObject() {
		c.drop("the cascade is not a JSON object")
		return c
	}
	var metadata string
	for name, section := range jsonwalk.Value(root).Members {
		switch {
		case jsonwalk.Null(section):
		case name == "metadata":
			metadata = section
		case name != "updated" && name != "deleted" && name != "invalidations":
			c.drop("unknown section %.60q", name)
		case section[0] != '[':
			c.drop("%s is not an array", name)
		default:
			for item := range jsonwalk.Value(section).Items {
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
		c.Updated = slices.DeleteFunc(c.Updated, among(c.Deleted))
		if len(c.Updated) < before {
			c.drop("an entity is both updated and deleted")
		}
	}
	return c
}

func (c *Cascade) readEntry(item string, section string) {
	c.Metadata.AffectedCount++
	var typename, id, operation, entity, deletedAt string
	for key, value := range jsonwalk.Value(item).Members {
		switch key {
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
	e := Entry{Typename: jsonwalk.Text(typename), ID: text(id)}
	if strings.HasPrefix(entity, "{") {
		e.Entity = json.RawMessage(entity)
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
		c.drop("an entry in %s has the operation %.60s", section, operation)
	case e.Entity == nil && !jsonwalk.Null(entity):
		c.drop("an entry in %s has an entity that is not an object", section)
	case e.Operation == Deleted:
		c.Deleted = append(c.Deleted, e)
	default:
		c.Updated = append(c.Updated, e)
	}
}

func (c *Cascade) readHint(item string) {
	h := Invalidation{Strategy: Invalidate, Scope: Exact}
	for key, value := range jsonwalk.Value(item).Members {
		switch key {
		case "query_name", "queryName":
			h.QueryName = cmp.Or(jsonwalk.Text(value), h.QueryName)
		case "strategy":
			h.Strategy = word(value, Invalidate, Refetch, Remove)
		case "scope":
			h.Scope = word(value, Exact, Prefix, All)
		case "field":
			h.Field = jsonwalk.Text(value)
		case "fields":
			h.Fields = names(value)
		case "arguments":
			if !jsonwalk.Null(value) {
				h.Arguments = json.RawMessage(value)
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

func (c *Cascade) readMetadata(metadata string) {
	m := &c.Metadata
	for key, value := range jsonwalk.Value(metadata).Members {
		switch key {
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
			if gjson.Parse(value).Bool() {
				c.truncate()
			}
		}
	}
}

// The rest take one value's JSON, which is empty where it is missing.

func count(value string, fallback int) int {
	n, err := strconv.ParseFloat(value, 64)
	if err != nil || n < 0 || n > math.MaxInt32 {
		return fallback
	}
	return int(n)
}

// names returns a list of names, or nil for anything else.
func names(value string) (list []string) {
	for _, item := range gjson.Parse(value).Array() {
		if item.Str == "" {
			return nil
		}
		list = append(list, item.Str)
	}
	return list
}

// text returns a string, or a number with all its digits.
func text(value string) string {
	if value != "" && (value[0] == '-' || '0' <= value[0] && value[0] <= '9') {
		return value
	}
	return jsonwalk.Text(value)
}

// word returns the choice that a value spells, the first if it is null, and otherwise "".
func word[T ~string](value string, choices ...T) T {
	for _, choice := range choices {
		if jsonwalk.Null(value) || strings.EqualFold(jsonwalk.Text(value), string(choice)) {
			return choice
		}
	}
	return ""
}

func moment(value string, fallback time.Time) time.Time {
	t, err := time.Parse(time.RFC3339, jsonwalk.Text(value))
	t = t.UTC()
	if err != nil || t.Year() < 1 || t.Year() > 9999 {
		return fallback
	}
	return t
}
