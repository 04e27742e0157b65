package mutation

import (
	"context"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A storedField is the response for one root field, as it is stored under an idempotency key. The first request's response
// is written from it too, so a repeat cannot differ. Its JSON is a stored format.
type storedField struct {
	Value   string          `json:"value"` // empty if the field failed
	Errors  []storedError   `json:"errors,omitempty"`
	Cascade json.RawMessage `json:"cascade,omitempty"`
	// Code and Status are those of the outcome. Only an event's step stores them, as its handler must take the same course again.
	Code   string `json:"code,omitempty"`
	Status int    `json:"status,omitempty"`
}

// A storedError keeps Extensions.More in a member of its own, because request.Extensions does not unmarshal it.
type storedError struct {
	*request.Error
	More map[string]any `json:"more,omitempty"`
}

// encodeResponse renders the outcomes of the group's fields, and returns them as a JSON list of storedField.
func (g *group) encodeResponse(ctx context.Context) string {
	all := make([]storedField, len(g.fields))
	for i, f := range g.fields {
		r := response{operation: g.operation, w: new(render.Writer), limit: max(1, g.bytesLeft(f))}
		result, c := r.writeField(ctx, f)
		f.size = len(r.w.Buf)
		if result != render.Failed {
			all[i].Value = string(r.w.Buf)
		}
		if g.req.StepTTL > 0 {
			all[i].Code, all[i].Status = f.outcome.class.Code, f.outcome.httpStatus
		}
		for _, err := range r.w.Errors {
			all[i].Errors = append(all[i].Errors, storedError{err, err.Extensions.More})
		}
		if c != nil && g.req.WantsCascade {
			all[i].Cascade = marshalCascade(c)
		}
	}
	text, err := json.Marshal(all)
	if err != nil {
		panic(err) // extensions from users' Go code have been marshaled once already
	}
	return string(text)
}

// useStoredResponse gives each field its part of the response that is committed under the group's idempotency key, if there
// is one. It returns an error if the request must be rejected because of its key.
func (g *group) useStoredResponse() *request.Error {
	if g.key == nil {
		return nil
	}
	if g.key.response == "" {
		return g.key.refusal
	}
	var all []storedField
	if err := decodeJSON(g.key.response, &all); err != nil || len(all) != len(g.fields) {
		return unreadable()
	}
	for i, f := range g.fields {
		f.stored, f.size = &all[i], len(all[i].Value)
	}
	return nil
}

// write writes the stored value and errors, and returns the stored cascade, if any.
func (s *storedField) write(w *render.Writer, f *selection.Field) (render.Result, *cascade.Cascade) {
	rendered := render.Rendered{JSON: s.Value}
	for _, stored := range s.Errors {
		stored.Extensions.More = stored.More
		for i, step := range stored.Path {
			if index, ok := step.(json.Number); ok {
				stored.Path[i], _ = strconv.Atoi(string(index))
			}
		}
		rendered.Errors = append(rendered.Errors, stored.Error)
	}
	var c *cascade.Cascade
	if s.Cascade != nil {
		c = cascade.Parse(s.Cascade)
	}
	return w.Computed(f, f.Def.Type, rendered), c
}

// decodeJSON is json.Unmarshal, except that it keeps numbers exact.
func decodeJSON(text string, into any) error {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	return dec.Decode(into)
}
