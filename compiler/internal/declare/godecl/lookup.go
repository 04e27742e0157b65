package godecl

import (
	"cmp"
	"go/types"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

var lookupArgumentOptions = []string{"type", "default", "matches", "inject", "secret", "accept"}

// lookup declares a lookup. As for any operation, Read adds its arguments later.
func (r *reader) lookup(named *types.Named, m marker) *artifact.Operation {
	tag := parseTag(m.tag, []string{"name", "roles", "list_args", "where_input", "accept"}, m.pos, r.Findings)
	op := &artifact.Operation{
		Name:    cmp.Or(tag.options["name"], tag.head, names.Camel(named.Obj().Name())),
		Doc:     r.src.doc(named.Obj()),
		Returns: r.typeRef(m.typ.TypeArgs().At(0), asObject, "", m.pos),
	}
	op.Roles, op.Accept = tag.roles(), r.ReadAccept(m.pos, tag.list("accept"))
	r.Mark(op, r.src.pos(named.Obj().Pos()))
	r.Mark(&op.Returns, m.pos)
	r.AddLookup(op, tag.list("list_args"), r.flag(tag, "where_input", m.pos), m.pos)
	return op
}
