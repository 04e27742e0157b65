package shape

import (
	"cmp"
	"slices"
)

// A Response is one mutation_response that a function can return.
type Response struct {
	// Place is where the status is written. If the status is unknown, it is where the response is returned.
	Place
	// Status is the status, or "" if it is unknown. In the form of mutation_response that has the column succeeded, it is
	// "success" or the error_class.
	Status string
	// Partial means that Status is only the start of the status, and the rest is computed.
	Partial bool
	// Doubtful means that the function may never return it: see [Shape.Doubtful].
	Doubtful bool
	// Returned is the statement of the function itself that returns it.
	Returned Place

	// These have no Kinds if the column is always NULL, and are nil if nothing is known of it.
	Message, Entity, UpdatedFields, Cascade, Metadata *Shape
}

// Responses returns each mutation_response that the function can return, in the order of its statements. complete is true if
// the whole of every status is known, so that the function returns no other.
func (c *Call) Responses() (responses []Response, complete bool) {
	complete = true
	for _, returned := range c.Returns {
		for _, row := range returned.Value.Each() {
			for _, status := range statuses(row) {
				r := Response{Place: returned.Place, Returned: returned.Place, Doubtful: row != nil && row.Doubtful,
					Message: row.Key("message"), Entity: row.Key("entity"), UpdatedFields: row.Key("updated_fields"),
					Cascade: row.Key("cascade"), Metadata: row.Key("metadata")}
				if status != nil && status.Written != nil {
					r.Place, r.Status, r.Partial = status.Written.Place, status.Written.Text, status.Written.Prefix
					r.Doubtful = r.Doubtful || status.Doubtful
				}
				complete = complete && r.Status != "" && !r.Partial
				if !slices.Contains(responses, r) {
					responses = append(responses, r)
				}
			}
		}
	}
	return responses, complete
}

// statuses returns the choices for the status of a row, in either form of mutation_response.
func statuses(row *Shape) (choices []*Shape) {
	if row == nil {
		return []*Shape{nil}
	}
	if status, ok := row.Keys["status"]; ok {
		return status.Each()
	}
	outcomes := row.Key("succeeded").Each()
	for _, succeeded := range outcomes {
		text, _ := succeeded.Literal()
		if text == "true" {
			choices = append(choices, &Shape{Written: &Written{Place: succeeded.Written.Place, Text: "success", Literal: true}})
			continue
		}
		if text == "" {
			choices = append(choices, nil)
		}
		for _, class := range row.Key("error_class").Each() {
			if class != nil && (text == "" || len(outcomes) > 1) { // it may be the one that goes with a success
				class = &Shape{Written: class.Written, Doubtful: true}
			}
			choices = append(choices, class)
		}
	}
	return choices
}

// Each returns the choices of s that are not always null, or s itself if it has no choices. A nil choice is unknown.
func (s *Shape) Each() []*Shape {
	choices := []*Shape{s}
	if s != nil && s.Choices != nil {
		choices = slices.Clone(s.Choices)
	}
	return slices.DeleteFunc(choices, func(c *Shape) bool { return c != nil && c.Kinds == 0 })
}

// Key returns the shape of the first of some keys that an object may have. It has no Kinds if the object has none of them.
func (s *Shape) Key(keys ...string) *Shape {
	if s == nil {
		return nil
	}
	for _, key := range keys {
		if inner, ok := s.Keys[key]; ok {
			return inner
		}
	}
	if s.Open {
		return nil
	}
	return absentKey
}

var absentKey = new(Shape)

// Literal returns the text of a shape that is one literal in a body. s may be nil.
func (s *Shape) Literal() (text string, ok bool) {
	w := cmp.Or(cmp.Or(s, absentKey).Written, new(Written))
	if !w.Literal {
		return "", false
	}
	return w.Text, true
}
