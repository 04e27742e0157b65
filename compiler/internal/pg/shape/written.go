package shape

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// This file keeps apart the values that a function's body writes. One shape for all of them could not say which line has a
// wrong status, or which entity of a cascade goes with which type name.

// Place is a line of a function's body.
type Place struct {
	Function *catalog.Function
	Line     int
}

// Written describes a literal, an object or an input, from the place where it enters a body. An object keeps it when keys are
// added or removed. So an object that is completed under some conditions stays one shape, with all the keys that it may get.
type Written struct {
	Place
	// Text is a literal string, or "true" or "false". It is set if Literal or Prefix is.
	Text    string
	Literal bool // the value is exactly Text
	Prefix  bool // the value starts with Text, and the rest is computed

	depth  int      // how many calls lie between the served function and the place
	serial int      // counts up as the body is evaluated
	items  []*value // of an array that is written out, in order
	input  *Input   // what the value was when it was passed in
}

// maxChoices limits how many values a union keeps apart. Past it, only their common shape is known.
const maxChoices = 200

// isTraced reports whether v is written in a body, or is a union of which some choice is.
func (v *value) isTraced() bool { return v.written != nil || v.choices != nil }

// each returns the choices of a union, or else v itself.
func (v *value) each() []*value {
	if v.choices != nil {
		return v.choices
	}
	return []*value{v}
}

// nonNull is like each, but leaves out a choice that is always null.
func (v *value) nonNull() []*value {
	return slices.DeleteFunc(slices.Clone(v.each()), func(c *value) bool { return !c.is(^jsonNull) })
}

// literal returns the text of a value that is written as a literal.
func (v *value) literal() (text string, ok bool) {
	if v.written == nil || !v.written.Literal {
		return "", false
	}
	return v.written.Text, true
}

// from returns a copy of v that is one value, written at w.
func (v *value) from(w *Written, doubtful bool) *value {
	out := *v
	out.written, out.doubtful, out.choices = w, doubtful, nil
	return &out
}

// union describes a value that is either a or b.
func (al *algebra) union(a, b *value) *value {
	if a == b || !a.isTraced() && !b.isTraced() {
		return al.merge(a, b)
	}
	choices := slices.Clone(a.each())
	for _, c := range b.each() {
		i := slices.IndexFunc(choices, c.isSame)
		if i < 0 {
			choices = append(choices, c)
		} else if choices[i] != c {
			choices[i] = al.merge(choices[i], c).from(c.written, choices[i].doubtful && c.doubtful)
		}
	}
	if len(choices) == 1 {
		return choices[0]
	}
	out := al.merge(a, b).from(nil, false)
	if len(choices) <= maxChoices {
		out.choices = choices
	}
	return out
}

// isSame reports whether two choices are the same value, perhaps after different changes to its keys.
func (v *value) isSame(other *value) bool {
	return v == other || v.written != nil && v.written == other.written
}

// mapChoices returns the union of what f makes of each choice of v. It returns v itself if f changes none.
func (al *algebra) mapChoices(v *value, f func(*value) *value) *value {
	var results []*value
	for _, c := range v.each() {
		results = append(results, f(c))
	}
	if slices.Equal(results, v.each()) {
		return v
	}
	return al.unionOf(results)
}

// unionOf describes any of some values. If there are none, it is NULL.
func (al *algebra) unionOf(values []*value) *value {
	if len(values) == 0 {
		return sqlNull
	}
	out := values[0]
	for _, v := range values[1:] {
		out = al.union(out, v)
	}
	return out
}

// mapMembers returns an object with what f makes of each of its members. It returns v itself if f changes none.
func mapMembers(v *value, f func(key string, member *value) *value) *value {
	out := v
	for key, m := range v.members {
		changed := f(key, m.value)
		if changed == m.value {
			continue
		}
		if out == v {
			out = v.from(v.written, v.doubtful)
			out.members = maps.Clone(v.members)
		}
		out.members[key] = member{value: changed, always: m.always}
	}
	return out
}

// doubted returns a choice marked as doubtful: see [Shape.Doubtful].
func doubted(v *value) *value {
	if v.written == nil || v.doubtful {
		return v
	}
	return v.from(v.written, true)
}

// afterTest describes v past a condition that was not decided. If v has several choices, or one of its members does, the
// condition may have ruled out any of them.
func (al *algebra) afterTest(v *value) *value {
	doubtSeveral := func(_ string, v *value) *value {
		if len(v.choices) < 2 || len(v.nonNull()) < 2 {
			return v
		}
		return al.mapChoices(v, doubted)
	}
	return al.mapChoices(doubtSeveral("", v), func(c *value) *value {
		if c.written == nil {
			return c
		}
		return mapMembers(c, doubtSeveral)
	})
}

// notReplaced describes v where its path joins one on which the same variable is other. A choice from before the paths parted,
// which other no longer has, may be a default that is always replaced in practice. fork is the serial at which they parted.
func (al *algebra) notReplaced(v, other *value, fork int) *value {
	if v == other || !v.isTraced() {
		return v
	}
	return al.mapChoices(v, func(c *value) *value {
		i := slices.IndexFunc(other.each(), c.isSame)
		switch {
		case c.written == nil || c.written.serial > fork:
			return c
		case i < 0:
			return doubted(c)
		}
		return mapMembers(c, func(key string, m *value) *value { return al.notReplaced(m, other.each()[i].member(key).value, fork) })
	})
}
