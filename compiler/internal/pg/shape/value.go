package shape

import "maps"

const (
	// jsonNull is apart from SQL NULL because operators treat it as a scalar:
	// 'null' || '{}' is [null, {}].
	jsonNull = Array << 1

	scalars    = String | Number | Boolean
	containers = Object | Array
)

// A value is a Shape with the further facts that operators depend on. It is
// never nil, and does not change once it is shared. Any value may be SQL NULL,
// and any member or element may be JSON null.
type value struct {
	kinds     Kind
	typ       uint32            // zero unless a scalar
	collation uint32            // zero unless a scalar
	members   map[string]member // empty unless an object
	open      bool              // false unless an object
	elem      *value            // nil unless an array
	origin    origin
}

type member struct {
	value *value
	// always says that the key is in every object, so it overrides in a merge.
	always bool
}

// origin says what an array does when there are no rows to aggregate. A later
// constant claims more than an earlier one.
type origin uint8

const (
	notAggregated origin = iota
	perGroup             // no rows make no group, and so no array
	nullWhenEmpty
)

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

// member describes a key whether or not it is listed.
func (v *value) member(key string) member {
	if m, ok := v.members[key]; ok {
		return m
	}
	if v.open {
		return member{value: unknown}
	}
	return member{value: sqlNull}
}

// only returns a copy of v, free to be changed, narrowed to the given kinds.
func (v *value) only(kinds Kind) *value {
	out := &value{kinds: v.kinds & kinds}
	if out.is(scalars) {
		out.typ, out.collation = v.typ, v.collation
	}
	if out.is(Object) {
		out.members, out.open = make(map[string]member, len(v.members)), v.open
		maps.Copy(out.members, v.members)
	}
	if out.is(Array) {
		out.elem, out.origin = v.elem, v.origin
	}
	return out
}

func (v *value) clone() *value { return v.only(v.kinds) }

// orNoRow describes v as read from a row that may not exist, where a group
// that was never formed shows as NULL.
func (v *value) orNoRow() *value {
	if v.origin != perGroup {
		return v
	}
	out := v.clone()
	out.origin = nullWhenEmpty
	return out
}
