package shape

import (
	"cmp"
	"maps"
)

const (
	// jsonNull is distinct from SQL NULL, because operators treat it as a scalar:
	// 'null' || '{}' is [null, {}].
	jsonNull = Array << 1

	scalars    = String | Number | Boolean
	containers = Object | Array
)

// A value is the internal form of a Shape, with the extra facts that the rules for operators need. A *value is never nil, and
// is not modified once it is shared. Any value may be SQL NULL, and any member or element may be JSON null.
type value struct {
	kinds     Kind
	typ       uint32            // zero unless a scalar
	collation uint32            // zero unless a scalar
	members   map[string]member // empty unless an object
	open      bool              // false unless an object
	elem      *value            // nil unless an array
	elemNull  *Null             // why an element can be null
	// null says why a value that was taken out of other JSON can be null. Whether an expression can be SQL NULL depends on where
	// it is written, so that is no part of its value.
	null *Null

	// The rest is set only for a value that comes from a function's body. See the fields of [Shape].
	written  *Written
	choices  []*value
	doubtful bool
}

type member struct {
	value *value
	// always is set if every object has the key. Such a key on the right of || replaces the one on the left.
	always bool

	null, absent *Null  // why the value can be null, and why the key can be missing
	from         placed // the expression that the value is built from, if there is just one
}

func (m member) nullOrAbsent() *Null { return cmp.Or(m.null, m.absent) }

var (
	sqlNull   = &value{}
	anyObject = &value{kinds: Object, open: true}
	unknown   = func() *value {
		v := &value{kinds: scalars | containers | jsonNull, open: true}
		v.elem = v
		return v
	}()
)

func newObject() *value { return &value{kinds: Object, members: map[string]member{}} }

func arrayOf(elem *value) *value { return &value{kinds: Array, elem: elem} }

// is reports whether v may be of any of the kinds.
func (v *value) is(kinds Kind) bool { return v.kinds&kinds != 0 }

func (v *value) isUnknown() bool {
	return v.kinds == unknown.kinds && v.typ == 0 && v.open && len(v.members) == 0 && v.elem == unknown
}

// member describes the value of a key. If the key is not listed, that is unknown for an open object and NULL for any other.
func (v *value) member(key string) member {
	if m, ok := v.members[key]; ok {
		return m
	}
	if v.open {
		return member{value: unknown}
	}
	return member{value: sqlNull}
}

// only returns a copy of v that is narrowed to the given kinds. The caller may modify the copy.
func (v *value) only(kinds Kind) *value {
	out := &value{kinds: v.kinds & kinds, null: v.null}
	if out.is(scalars) {
		out.typ, out.collation = v.typ, v.collation
	}
	if out.is(Object) {
		out.members, out.open = make(map[string]member, len(v.members)), v.open
		maps.Copy(out.members, v.members)
	}
	if out.is(Array) {
		out.elem, out.elemNull = v.elem, v.elemNull
	}
	return out
}

func (v *value) clone() *value { return v.only(v.kinds) }

// orNull returns v with a reason that it can be null, unless it has one already or comes from a function's body.
func (v *value) orNull(null *Null) *value {
	if null == nil || v.null != nil || v.isTraced() {
		return v
	}
	out := v.clone()
	out.null = null
	return out
}
