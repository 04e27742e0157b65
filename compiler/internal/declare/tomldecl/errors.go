package tomldecl

import (
	"cmp"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
)

// errorType reads a typed error.
func (r reader) errorType(n *tomldoc.Node) *artifact.Type {
	checkKeys(n, "status", "fields")
	t := r.typ(n, []string{"type", "key"})
	t.Status = cmp.Or(n.Get("status").Text(""), model.DefaultStatus(n.Key))
	return t
}

// errorList reads the errors that a mutation lists.
func (r reader) errorList(op *artifact.Operation, list *tomldoc.Node) {
	if list != nil {
		op.Errors = list.Strings()
		r.Mark(&op.Errors, list.Pos)
	}
}
