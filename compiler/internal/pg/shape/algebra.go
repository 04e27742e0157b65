package shape

import (
	"cmp"
	"strings"
)

// algebra does to values what PostgreSQL's JSON operators do to documents. It
// remembers the operations that descend through a whole value, because a view
// that embeds another twice doubles the paths without adding any parts.
type algebra struct {
	unions  map[[2]*value]*value
	thinned map[*value]*value
	spent   int // new unions made for the current column
}

// unionBudget bounds the work for one column. Unions of unions can multiply
// the parts at each level of nesting; past the budget they are unknown.
const unionBudget = 100_000

func newAlgebra() algebra {
	return algebra{unions: map[[2]*value]*value{}, thinned: map[*value]*value{}}
}

// union describes a value that is either a or b.
func (g *algebra) union(a, b *value) *value {
	switch {
	case a == b || a == unknown || b.kinds == 0:
		return a
	case b == unknown || a.kinds == 0:
		return b
	}
	if out, ok := g.unions[[2]*value{a, b}]; ok {
		return out
	}
	g.spent++
	if g.spent > unionBudget {
		return unknown
	}
	out := &value{kinds: a.kinds | b.kinds, open: a.open || b.open, origin: min(a.origin, b.origin)}
	if a.typ == b.typ || !a.is(scalars) || !b.is(scalars) {
		out.typ = cmp.Or(a.typ, b.typ)
	}
	if a.collation == b.collation || !a.is(scalars) || !b.is(scalars) {
		out.collation = cmp.Or(a.collation, b.collation)
	}
	if out.is(Object) {
		out.members = combine(a, b, func(x, y member) member {
			return member{g.union(x.value, y.value), (x.always || !a.is(Object)) && (y.always || !b.is(Object))}
		})
	}
	if out.is(Array) {
		out.elem = g.union(cmp.Or(a.elem, sqlNull), cmp.Or(b.elem, sqlNull))
	}
	g.unions[[2]*value{a, b}] = out
	return out
}

// combine applies f to each key that a or b lists.
func combine(a, b *value, f func(x, y member) member) map[string]member {
	out := make(map[string]member, len(a.members)+len(b.members))
	for key, x := range a.members {
		out[key] = f(x, b.member(key))
	}
	for key, y := range b.members {
		if _, done := out[key]; !done {
			out[key] = f(a.member(key), y)
		}
	}
	return out
}

// concat is a || b. Two objects merge; any other pair makes an array.
func (g *algebra) concat(a, b *value) *value {
	if a.kinds == 0 || b.kinds == 0 {
		return sqlNull
	}
	out := new(value)
	if a.is(Object) && b.is(Object) {
		out.kinds, out.open = Object, a.open || b.open
		out.members = combine(a, b, func(x, y member) member {
			if y.always {
				return y
			}
			return member{g.union(x.value, y.value), x.always}
		})
	}
	if a.is(^Object) || b.is(^Object) {
		out.kinds |= Array
		out.elem = g.union(g.spread(a), g.spread(b))
	}
	return out
}

// spread describes the elements that v adds to a concatenated array.
func (g *algebra) spread(v *value) *value {
	return g.union(cmp.Or(v.elem, sqlNull), v.only(^Array))
}

// add puts a key in an object under construction, beside any namesake: json,
// unlike jsonb, keeps both, and json_strip_nulls or #> can reach the first.
func (g *algebra) add(object *value, key string, m member) {
	old := object.member(key)
	object.members[key] = member{g.union(old.value, m.value), old.always || m.always}
}

// extracted describes a member or element once it stands alone.
func extracted(v *value) *value {
	if v.is(jsonNull) {
		return v
	}
	out := v.clone()
	out.kinds |= jsonNull
	return out
}

// child describes any one member or element of v.
func (g *algebra) child(v *value) *value {
	if v.open {
		return unknown
	}
	out := cmp.Or(v.elem, sqlNull)
	for _, m := range v.members {
		out = g.union(out, m.value)
	}
	return extracted(out)
}

// get is v #> path.
func (g *algebra) get(v *value, path ...string) *value {
	for _, step := range path {
		next := v.member(step).value
		if v.is(Array) && mayIndex(step) {
			next = g.union(next, v.elem)
		}
		v = extracted(next)
	}
	return v
}

// set is jsonb_set. Unless it is sure to create the key, it may only replace it.
func (g *algebra) set(v *value, path []string, to *value, creates bool) *value {
	return g.edit(v, path, func(parent *value, key string) {
		if parent.is(Object) {
			parent.members[key] = member{to, creates || parent.member(key).always}
		}
		if parent.is(Array) {
			parent.elem = g.union(parent.elem, to)
		}
	})
}

// remove is v #- path.
func (g *algebra) remove(v *value, path ...string) *value {
	return g.edit(v, path, func(parent *value, key string) { delete(parent.members, key) })
}

// edit copies v along path and lets change alter the last container.
func (g *algebra) edit(v *value, path []string, change func(parent *value, key string)) *value {
	if len(path) == 0 {
		return v
	}
	out, step, rest := v.clone(), path[0], path[1:]
	if len(rest) == 0 {
		change(out, step)
		return out
	}
	if m, ok := v.members[step]; ok {
		out.members[step] = member{g.edit(m.value, rest, change), m.always}
	}
	if v.is(Array) && mayIndex(step) {
		out.elem = g.union(v.elem, g.edit(v.elem, rest, change))
	}
	return out
}

// thin describes v after it may have lost any key, at any depth.
func (g *algebra) thin(v *value) *value {
	if v == unknown || !v.is(containers) {
		return v
	}
	if out, ok := g.thinned[v]; ok {
		return out
	}
	out := v.clone()
	for key, m := range v.members {
		out.members[key] = member{value: g.thin(m.value)}
	}
	if v.is(Array) {
		out.elem = g.thin(v.elem)
	}
	g.thinned[v] = out
	return out
}

// mayIndex errs towards yes: the server takes " +1" for an array index.
func mayIndex(step string) bool { return step == "" || strings.ContainsAny(step, "0123456789") }
