package shape

import (
	"cmp"
	"strings"
)

// algebra has the rules for PostgreSQL's JSON operators: each method gives the shape of a result from the shapes of the operands.
//
// The operations that recurse through a whole value are memoized. If each view in a chain embeds the previous one twice, the
// number of paths doubles at each level, although the number of distinct values only grows by one.
type algebra struct {
	unions    map[[2]*value]*value
	optional  map[removal]*value
	newUnions int // how many unions have been computed for the current column
}

// unionBudget limits the work for one column, because unions of unions can multiply the distinct values at each level of nesting.
// Any further union is unknown.
const unionBudget = 100_000

func newAlgebra() algebra {
	return algebra{unions: map[[2]*value]*value{}, optional: map[removal]*value{}}
}

// merge returns one shape that allows both a and b. Unlike union, it does not keep them apart as choices.
func (al *algebra) merge(a, b *value) *value {
	switch {
	case a == b || a == unknown || b.kinds == 0:
		return a.orNull(b.null)
	case b == unknown || a.kinds == 0:
		return b.orNull(a.null)
	}
	if out, ok := al.unions[[2]*value{a, b}]; ok {
		return out
	}
	al.newUnions++
	if al.newUnions > unionBudget {
		return unknown
	}
	out := &value{kinds: a.kinds | b.kinds, open: a.open || b.open, null: cmp.Or(a.null, b.null), elemNull: cmp.Or(a.elemNull, b.elemNull)}
	if a.typ == b.typ || !a.is(scalars) || !b.is(scalars) {
		out.typ = cmp.Or(a.typ, b.typ)
	}
	if a.collation == b.collation || !a.is(scalars) || !b.is(scalars) {
		out.collation = cmp.Or(a.collation, b.collation)
	}
	if out.is(Object) {
		out.members = combine(a, b, func(x, y member) member {
			m := al.either(x, y)
			m.always, m.absent = (x.always || !a.is(Object)) && (y.always || !b.is(Object)), cmp.Or(x.absent, y.absent)
			if a.is(Object) && x.isUnlisted() || b.is(Object) && y.isUnlisted() {
				m.absent = cmp.Or(m.absent, notInEveryBranch)
			}
			return m
		})
	}
	if out.is(Array) {
		out.elem = al.union(cmp.Or(a.elem, sqlNull), cmp.Or(b.elem, sqlNull))
	}
	al.unions[[2]*value{a, b}] = out
	return out
}

var notInEveryBranch = &Null{Reason: "not every branch of a CASE, COALESCE or UNION builds that key", Fix: "build the key in every branch"}

// isUnlisted reports whether m is what a closed object has for a key that it does not list.
func (m member) isUnlisted() bool { return m == member{value: sqlNull} }

// either describes a key that has the value of x or of y. The caller decides whether the key can be missing.
func (al *algebra) either(x, y member) member {
	m := member{value: al.union(x.value, y.value), null: cmp.Or(x.null, y.null)}
	switch {
	case x.isUnlisted():
		m.from = y.from
	case y.isUnlisted():
		m.from = x.from
	}
	return m
}

// overlay describes a key that has the value of y if that is there, and otherwise that of x.
func (al *algebra) overlay(x, y member) member {
	m := al.either(x, y)
	m.always = x.always || y.always
	if x.absent != nil && (y.absent != nil || y.isUnlisted()) || y.absent != nil && x.isUnlisted() {
		m.absent = cmp.Or(y.absent, x.absent)
	}
	return m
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

// concat describes a || b. Two objects are merged, and any other pair makes an array.
func (al *algebra) concat(a, b *value) *value {
	if a.kinds == 0 || b.kinds == 0 {
		return sqlNull
	}
	out := &value{null: cmp.Or(a.null, b.null)}
	if a.is(Object) && b.is(Object) {
		out.kinds, out.open = Object, a.open || b.open
		out.members = combine(a, b, func(x, y member) member {
			if y.always {
				return y
			}
			return al.overlay(x, y)
		})
	}
	if a.is(^Object) || b.is(^Object) {
		out.kinds |= Array
		out.elem, out.elemNull = al.union(al.spread(a), al.spread(b)), cmp.Or(a.elemNull, b.elemNull)
	}
	return out
}

// spread describes the elements that v adds to a concatenated array.
func (al *algebra) spread(v *value) *value {
	if v.choices != nil {
		return al.mapChoices(v, al.spread)
	}
	if v.written != nil && !v.is(Array) {
		return v
	}
	return al.union(cmp.Or(v.elem, sqlNull), v.only(^Array))
}

// add puts a key in an object that is being built. If the key is already there, it may have either value: unlike jsonb, json
// keeps both, and json_strip_nulls or #> can reach the first.
func (al *algebra) add(object *value, key string, m member) {
	object.members[key] = al.overlay(object.member(key), m)
}

// extracted describes a member or element that has been taken out of its container. It may be JSON null.
func extracted(v *value) *value {
	if v.is(jsonNull) || v.isTraced() { // a body's evaluation adds the null as a choice
		return v
	}
	out := v.clone()
	out.kinds |= jsonNull
	return out
}

// child describes any one member or element of v.
func (al *algebra) child(v *value) *value {
	if v.open {
		return unknown.orNull(v.null)
	}
	out := cmp.Or(v.elem, sqlNull).orNull(cmp.Or(v.null, v.elemNull))
	for _, key := range sortedKeys(v.members) {
		out = al.union(out, v.members[key].value)
	}
	return extracted(out)
}

// get describes v #> path.
func (al *algebra) get(v *value, path ...string) *value {
	for _, step := range path {
		m := v.member(step)
		next := m.value.orNull(cmp.Or(v.null, m.nullOrAbsent()))
		if v.is(Array) && mayIndex(step) {
			next = al.union(next, v.elem).orNull(v.elemNull)
		}
		v = extracted(next)
	}
	return v
}

// set describes jsonb_set. creates is true if the call is known to add the key where it is missing.
func (al *algebra) set(v *value, path []string, to *value, creates bool) *value {
	m := member{value: to, null: to.null}
	return al.edit(v, path, func(parent *value, key string) {
		if parent.is(Object) {
			m.always = creates || parent.member(key).always
			parent.members[key] = m
		}
		if parent.is(Array) {
			parent.elem = al.union(parent.elem, to)
		}
	})
}

// remove describes v #- path.
func (al *algebra) remove(v *value, path ...string) *value {
	return al.edit(v, path, func(parent *value, key string) { delete(parent.members, key) })
}

// edit copies v along path and lets change alter the last container.
func (al *algebra) edit(v *value, path []string, change func(parent *value, key string)) *value {
	if len(path) == 0 {
		return v
	}
	out, step, rest := v.clone(), path[0], path[1:]
	if len(rest) == 0 {
		change(out, step)
		return out
	}
	if m, ok := v.members[step]; ok {
		m.value = al.edit(m.value, rest, change)
		out.members[step] = m
	}
	if v.is(Array) && mayIndex(step) {
		out.elem = al.union(v.elem, al.edit(v.elem, rest, change))
	}
	return out
}

// A removal is a call of removeKeys.
type removal struct {
	from    *value
	ofNulls bool
}

// optionalKeys describes v after an operation that may have removed any key, at any depth.
func (al *algebra) optionalKeys(v *value) *value { return al.removeKeys(v, false) }

// removeKeys is like optionalKeys. If ofNulls is set, the keys that are removed are those whose value is null.
func (al *algebra) removeKeys(v *value, ofNulls bool) *value {
	if v == unknown || !v.is(containers) {
		return v
	}
	if out, ok := al.optional[removal{v, ofNulls}]; ok {
		return out
	}
	out := v.clone()
	for key, m := range v.members {
		m.value, m.always = al.removeKeys(m.value, ofNulls), false
		if ofNulls {
			m.null, m.absent = nil, m.nullOrAbsent()
		}
		out.members[key] = m
	}
	if v.is(Array) {
		out.elem = al.removeKeys(v.elem, ofNulls)
	}
	al.optional[removal{v, ofNulls}] = out
	return out
}

// mayIndex reports whether a step of a path could be an array index. It is generous, because PostgreSQL accepts even " +1".
func mayIndex(step string) bool { return step == "" || strings.ContainsAny(step, "0123456789") }
