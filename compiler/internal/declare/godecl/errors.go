package godecl

import (
	"cmp"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// applyError makes t an error, with the status and name that the tag of its decl.Error marker asks for.
func (r *reader) applyError(t *artifact.Type, m marker) {
	tag := parseTag(m.tag, []string{"name", "accept"}, m.pos, r.Findings)
	t.Status = cmp.Or(tag.head, model.DefaultStatus(t.Name))
	t.Name = cmp.Or(tag.options["name"], t.Name)
	t.Accept = r.ReadAccept(m.pos, tag.list("accept"))
}
