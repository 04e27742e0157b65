package resolve

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// reservedInErrors are the names that an error's own fields cannot have: those of the fields of MutationError.
var reservedInErrors = []string{"status", "message", "code", "httpStatus", "errors", "metadata", artifact.ClientMutationID}

// checkErrors checks the typed errors, and the list of them that each mutation has.
func (r resolver) checkErrors() {
	var declared []string
	for _, t := range r.ErrorTypes() {
		declared = append(declared, t.Name)
		if !status.IsFailure(t.Status, r.Policy.Statuses) {
			head, _, _ := strings.Cut(t.Status, ":")
			r.Error(t, diag.BadError, "the status %q of the error %s is not a failure", t.Status, t.Name).
				Fix("write class:detail, where the class is a word of [mutation_status] or one of: %s", strings.Join(status.Failures(), ", ")).
				Suggest(head, status.Failures())
		}
		for _, f := range t.Fields {
			if slices.Contains(reservedInErrors, f.Name) {
				r.Error(f, diag.NameClash, "%s cannot declare %s, because every error has the fields of MutationError", t.Name, f.Name).Fix("rename or remove it")
			}
			// Relay's compiler also adds a fragment on each member that has an id, after which the client gets no MutationError.
			if f.Name == "id" {
				r.Error(f, diag.BadError, "the error %s cannot have a field named id, because client caches would take it for an entity", t.Name).
					Fix("name the field after what it identifies, as in productId")
			}
		}
		for _, rel := range t.Relationships {
			r.Error(rel, diag.BadError, "the error %s cannot have the relationship %s, because it is sent after the rollback", t.Name, rel.Name).
				Fix("remove it, and have the client query by the id")
		}
		r.checkErrorContent(t, t, map[*artifact.Type]bool{})
	}
	for _, op := range r.Mutations {
		r.checkErrorList(op, declared)
	}
}

// checkErrorContent checks t, which is the error e or a type that is nested in it. An error is sent after the rollback, from the
// metadata alone. So it can have nothing that the database must read or compute, and nothing that only some roles may see.
func (r resolver) checkErrorContent(e, t *artifact.Type, seen map[*artifact.Type]bool) {
	seen[t] = true
	for _, f := range t.Fields {
		inner := r.index.Types[f.Type.Named()]
		switch {
		case f.Roles != nil || inner != nil && inner.Roles != nil:
			r.Error(f, diag.BadError, "%s.%s is restricted to some roles, but every caller can read it in the metadata of the error %s", t.Name, f.Name, e.Name).
				Fix("remove the roles, or leave the field out of the error")
		case inner != nil && (inner.Source != nil || inner.Relationships != nil):
			r.Error(f, diag.BadError, "%s.%s has the type %s, which is read from the database, so the error %s cannot hold it", t.Name, f.Name, inner.Name, e.Name).
				Fix("declare a field for its id, or an object type without a source or relationships")
		case t != e && f.Type.Nullable() == "JSON":
			r.Error(f, diag.BadError, "%s.%s is JSON, whose argument path needs the database, so the error %s cannot hold it", t.Name, f.Name, e.Name).
				Fix("give the field an object type, or move it to %s itself", e.Name)
		case inner != nil && !seen[inner]:
			r.checkErrorContent(e, inner, seen)
		}
	}
}

// checkErrorList reports and removes the entries of op.Errors that are not declared errors, or that a status cannot tell from an
// earlier entry. It sorts the rest.
func (r resolver) checkErrorList(op *artifact.Operation, declared []string) {
	var valid []string
	for _, name := range op.Errors {
		t := r.index.Types[name]
		if !t.IsError() {
			r.Error(&op.Errors, diag.UnknownType, "%s lists the error %s, which is not declared as an error", op.Name, name).
				Fix("declare it with decl.Error in Go, or as [errors.%s] in TOML", name).Suggest(name, declared)
			continue
		}
		earlier := status.FindError(r.index, valid, t.Status, r.Policy.Statuses)
		switch earlier {
		case nil:
			valid = append(valid, name)
		case t:
			r.Error(&op.Errors, diag.NameClash, "%s lists the error %s twice", op.Name, name).Fix("remove one of them")
		default:
			r.Error(&op.Errors, diag.BadErrorList, "%s lists both %s and %s, which have the same status %q", op.Name, earlier.Name, name, t.Status).
				Fix("give each its own detail, as in conflict:out_of_stock")
		}
	}
	slices.Sort(valid)
	op.Errors = valid
}
