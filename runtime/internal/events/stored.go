package events

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Stored is an event as the arguments of its River job hold it. The compiler's SQL writes it, and its JSON is a stored format.
type Stored struct {
	Version int    `json:"version"`
	ID      string `json:"id"`   // a UUID
	Type    string `json:"type"` // the event's name
	// Key identifies the entity, as in "Order:7". It is the event's own id if there is no entity.
	Key string `json:"key"`
	// Operation is one of [artifact.EventOperations], or empty for an event of mutations.
	Operation string `json:"operation"`
	Shape     string `json:"shape"` // the JSON of an [artifact.Shape]
	Data      string `json:"data"`  // JSON, with each value as its source stores it
}

// Kind returns the kind of the River job.
func (Stored) Kind() string { return artifact.EventJobKind }

// Payload returns the event's selection as a query would have written it. It needs no schema.
//
// What was stored can never be corrected, so a value that is missing or does not fit its type does not keep the rest from being
// delivered. It is written as null, and one that does not fit is also listed in invalid. err is set if the event cannot be read.
func (s *Stored) Payload() (payload json.RawMessage, invalid []*request.Error, err error) {
	if s.Version != artifact.EventJobVersion {
		return nil, nil, fmt.Errorf("the event has format %d, which this release cannot read; upgrade fraiseql", s.Version)
	}
	var shape artifact.Shape
	if err := json.Unmarshal([]byte(s.Shape), &shape); err != nil {
		return nil, nil, fmt.Errorf("the event's shape is damaged: %w", err)
	}
	root := field(shape)
	if root == nil || root.Def == nil || !json.Valid([]byte(s.Data)) {
		return nil, nil, fmt.Errorf("the event %s is damaged", s.ID)
	}
	var w render.Writer
	if w.Value(root, root.Def.Type, strings.TrimSpace(s.Data)) == render.Failed {
		return json.RawMessage("null"), w.Errors, nil
	}
	return w.Buf, w.Errors, nil
}

// field returns the selection of a shape, or nil if the shape has a malformed type or name.
func field(shape artifact.Shape) *selection.Field {
	f := &selection.Field{Alias: shape.Name, Name: shape.Name, Keys: shape.Keys}
	if shape.Type == "" {
		return f
	}
	// The writer does not escape names.
	isBadName := func(name string) bool { return !names.Valid(name) }
	if !shape.Type.Valid() || slices.ContainsFunc(slices.Collect(maps.Values(shape.Values)), isBadName) {
		return nil
	}
	if f.Keys == nil {
		f.Keys = []string{shape.Name}
	}
	f.Def = &ast.FieldDefinition{Name: shape.Name, Type: nullableType(shape.Type)}
	if len(shape.Fields) == 0 {
		f.Leaf = schema.LeafOf(shape)
		return f
	}
	f.Sub = &selection.Set{Type: shape.Type.Named()}
	for _, inner := range shape.Fields {
		below := field(inner)
		if below == nil || isBadName(strings.Replace(inner.Name, "__", "x", 1)) { // an alias may start with __
			return nil
		}
		f.Sub.Fields = append(f.Sub.Fields, below)
	}
	return f
}

func nullableType(t artifact.TypeRef) *ast.Type {
	if t.IsList() {
		return ast.ListType(nullableType(t.Elem()), nil)
	}
	return ast.NamedType(t.Named(), nil)
}

// Body returns the body of the event's webhook, given the time at which it was recorded and its payload.
func (s *Stored) Body(at time.Time, payload json.RawMessage) []byte {
	name, _ := json.Marshal(s.Type) // a string always marshals
	body := fmt.Appendf(nil, `{"type":%s,"timestamp":"%s",`, name, at.UTC().Format(time.RFC3339Nano))
	if s.Operation != "" {
		operation, _ := json.Marshal(s.Operation)
		body = fmt.Appendf(body, `"operation":%s,`, operation)
	}
	return fmt.Appendf(body, `"data":%s}`, payload)
}
