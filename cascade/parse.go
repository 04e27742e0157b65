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

// FromResponse parses extensions.cascade from the body of a GraphQL response. It returns nil if the response has no
// cascade, as when the mutation failed. If the body is not a GraphQL response, such as a proxy's error page, the
// mutation may have changed anything, so FromResponse returns a truncated cascade.
func FromResponse(body []byte) *Cascade {
	if !gjson.ValidBytes(body) || !gjson.GetBytes(body, "data").Exists() && !gjson.GetBytes(body, "errors").IsArray() {
		return Parse(nil)
	}
	found := gjson.GetBytes(body, "extensions.cascade")
	if found.Type == gjson.Null {
		return nil
	}
	return Parse([]byte(found.Raw))
}

// Parse reads a cascade from JSON. It accepts __typename or typename, query_name or queryName, enum values in any
// letter case, and missing sections. Missing metadata gets default values, except for the transaction id. The result
// shares no memory with data.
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

	// If an entity is both updated and deleted, there is no way to know which happened last.
	if len(c.Deleted) > 0 {
		before := len(c.Updated)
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
	e := Entry{Typename: jsonwalk.Text(typename), ID: readID(id)}
	if strings.HasPrefix(entity, "{") {
		e.Entity = json.RawMessage(entity)
	}
	if section == "deleted" {
		e.Operation, e.DeletedAt = readEnum(operation, Deleted), readTime(deletedAt, time.Time{})
	} else {
		e.Operation = readEnum(operation, Updated, Created)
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
			h.Strategy = readEnum(value, Invalidate, Refetch, Remove)
		case "scope":
			h.Scope = readEnum(value, Exact, Prefix, All)
		case "field":
			h.Field = jsonwalk.Text(value)
		case "fields":
			h.Fields = readNames(value)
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
			m.Timestamp = readTime(value, m.Timestamp)
		case "affectedCount", "affected_count":
			m.AffectedCount = readCount(value, m.AffectedCount)
		case "depth":
			m.Depth = readCount(value, m.Depth)
		case "transactionId", "transaction_id":
			m.TransactionID = cmp.Or(readID(value), m.TransactionID)
		case "jsonFields":
			c.JSONFields = readNames(value)
		case "truncated":
			if gjson.Parse(value).Bool() {
				c.truncate()
			}
		}
	}
}

// The functions below each take the JSON of one value, or "" if the value is missing.

// readCount returns a number from 0 to math.MaxInt32, or fallback for any other value.
func readCount(value string, fallback int) int {
	n, err := strconv.ParseFloat(value, 64)
	if err != nil || n < 0 || n > math.MaxInt32 {
		return fallback
	}
	return int(n)
}

// readNames returns a list of non-empty strings, or nil if any item is something else.
func readNames(value string) (list []string) {
	for _, item := range gjson.Parse(value).Array() {
		if item.Str == "" {
			return nil
		}
		list = append(list, item.Str)
	}
	return list
}

// readID returns the content of a string, or the digits of a number exactly as they were written.
func readID(value string) string {
	if value != "" && (value[0] == '-' || '0' <= value[0] && value[0] <= '9') {
		return value
	}
	return jsonwalk.Text(value)
}

// readEnum returns the choice that matches value in any letter case. It returns the first choice for null, and "" if no
// choice matches.
func readEnum[T ~string](value string, choices ...T) T {
	for _, choice := range choices {
		if jsonwalk.Null(value) || strings.EqualFold(jsonwalk.Text(value), string(choice)) {
			return choice
		}
	}
	return ""
}

// readTime returns an RFC 3339 timestamp in UTC, or fallback if it is malformed or its year is not from 1 to 9999.
func readTime(value string, fallback time.Time) time.Time {
	t, err := time.Parse(time.RFC3339, jsonwalk.Text(value))
	t = t.UTC()
	if err != nil || t.Year() < 1 || t.Year() > 9999 {
		return fallback
	}
	return t
}
