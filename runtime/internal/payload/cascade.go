package payload

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"slices"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/live/changes"
	"github.com/fraiseql-go/fraiseql/runtime/internal/mutation"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
)

// jsonForm returns a copy of an outcome's cascade whose entities hold their declared fields, in GraphQL's spelling, and
// nothing else.
func (m *Mutator) jsonForm(role string, op *artifact.Operation, o *mutation.Outcome) *cascade.Cascade {
	if o.Class == status.OutcomeUnknown && op.Cascade {
		return changes.Anything()
	}
	if o.Cascade == nil {
		return nil
	}
	c := *o.Cascade
	c.Updated, c.Deleted, c.Invalidations, c.Problems = slices.Clone(c.Updated), slices.Clone(c.Deleted), slices.Clone(c.Invalidations), slices.Clone(c.Problems)
	whole, visited := m.Readable.By(role), map[*selection.Set]bool{}
	c.Filter(func(e *cascade.Entry) (err error) {
		if bytes.Contains(e.Entity, []byte(`"__typename"`)) {
			c.JSONFields = selection.JSONFields(m.Schema, c.JSONFields, whole[e.Typename], visited)
		}
		e.Entity, err = m.shape(o, e, whole[e.Typename])
		return err
	})
	return &c
}

// dropUnselectable leaves out the entries whose entity cannot give what the payload selects from it.
func (m *Mutator) dropUnselectable(o *mutation.Outcome, success *selection.Set) {
	o.Cascade.Filter(func(e *cascade.Entry) error {
		for set := range selectedOf(e, success) {
			switch shaped, err := m.shape(o, e, set); {
			case err != nil:
				return err
			case shaped == nil:
				e.Entity = nil
			}
		}
		return nil
	})
}

// selectedOf yields what a payload selects of an entry's entity, under whatever aliases.
func selectedOf(e *cascade.Entry, success *selection.Set) iter.Seq[*selection.Set] {
	section := "updated"
	if e.Operation == cascade.Deleted {
		section = "deleted"
	}
	return func(yield func(*selection.Set) bool) {
		eachAt(success, []string{"cascade", section, "entity"}, func(f *selection.Field) bool { return yield(f.On(e.Typename)) })
	}
}

// shape projects an entry's entity. A deletion is whole without one, so there a bad entity becomes none.
func (m *Mutator) shape(o *mutation.Outcome, e *cascade.Entry, set *selection.Set) ([]byte, error) {
	if e.Entity == nil {
		return nil, nil
	}
	var w render.Writer
	switch tooLarge := w.Within(m.Schema.Policy.Limits.MaxResponseBytes, func() { w.StoredObject(set, o.Shaped(set, render.Text(e.Entity))) }); {
	case tooLarge != nil:
		return nil, tooLarge
	case w.Errors == nil:
		return w.Buf, nil
	case e.Operation == cascade.Deleted:
		return nil, nil
	}
	return nil, fmt.Errorf("at %v: %w", w.Errors[0].Path, w.Errors[0])
}

// eachAt yields the fields at a path of names, and reports whether it came to their end.
func eachAt(set *selection.Set, path []string, yield func(*selection.Field) bool) bool {
	for _, f := range set.Fields {
		if f.Name == path[0] && (len(path) == 1 && !yield(f) || len(path) > 1 && !eachAt(f.Sub, path[1:], yield)) {
			return false
		}
	}
	return true
}

// marshal is for strings, numbers, parsed times and JSON that has been validated, none of which can fail.
func marshal(c *cascade.Cascade) []byte {
	text, _ := json.Marshal(c)
	return text
}
