package resolve

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// checkRoles reports each use of roles that the runtime could not enforce.
func (r resolver) checkRoles() {
	for _, t := range slices.Concat(r.Types, r.Inputs) {
		r.checkKnownRoles(t, t.Name, t.Roles)
		for _, f := range t.Fields {
			r.checkKnownRoles(f, t.Name+"."+f.Name, f.Roles)
			switch {
			case f.Roles == nil:
			case f.Default != nil:
				r.Error(f, diag.BadRoles, "%s.%s has both roles and a default, and the default would be sent for roles that may not use the field", t.Name, f.Name).Fix("remove the default, and apply it in the SQL function instead")
			case t.Source != nil && slices.Contains(f.Keys, "id"):
				r.Error(f, diag.BadRoles, "%s.%s cannot have roles, because cursors and cascades reveal the id anyway", t.Name, f.Name).Fix("put roles on %s itself", t.Name)
			}
		}
		for _, rel := range t.Relationships {
			r.checkKnownRoles(rel, t.Name+"."+rel.Name, rel.Roles)
			for _, j := range rel.On {
				for _, f := range slices.Concat(joinedBy(t, j.Own), joinedBy(r.index.Types[rel.Type.Named()], j.Other)) {
					r.checkJoinRoles(t, rel, f)
				}
			}
		}
	}
	for _, op := range r.Signatures() {
		r.checkKnownRoles(op, op.Name, op.Roles)
	}
}

func (r resolver) checkKnownRoles(part any, what string, roles []string) {
	known := r.Policy.Auth.AllRoles()
	switch {
	case roles == nil:
		return
	case r.Policy.Auth == nil:
		r.Error(part, diag.BadRoles, "%s has roles, but there is no [auth] to give requests a role", what).Fix("add [auth], or remove roles")
		return
	case len(roles) == 0:
		r.Error(part, diag.BadRoles, "%s has an empty list of roles", what).Fix("name at least one role, or remove roles to allow every role")
	}
	for _, role := range roles {
		if !slices.Contains(known, role) {
			r.Error(part, diag.BadRoles, "%s has the role %q, which [auth] does not name", what, role).Fix("add it to roles under [auth]").Suggest(role, known)
		}
	}
}

// joinedBy returns the field that one side of a join names. If the side names a column, it returns the fields that hold
// that column's value.
func joinedBy(t *artifact.Type, side artifact.Side) []*artifact.Field {
	if f := t.Field(side.Name); f != nil {
		return []*artifact.Field{f}
	}
	return slices.DeleteFunc(slices.Clone(t.Fields), func(f *artifact.Field) bool { return !slices.Contains(f.Keys, side.Name) })
}

// within reports whether something with these roles is open only to some or all of allowed.
func within(roles, allowed []string) bool {
	return roles != nil && !slices.ContainsFunc(roles, func(role string) bool { return !slices.Contains(allowed, role) })
}

// checkJoinRoles reports a relationship that is open to more roles than the field f that it joins by. Following the relationship
// would reveal the value of f.
func (r resolver) checkJoinRoles(t *artifact.Type, rel *artifact.Relationship, f *artifact.Field) {
	if f.Roles == nil {
		return
	}
	if !within(rel.Roles, f.Roles) && !within(t.Roles, f.Roles) && !within(r.index.Types[rel.Type.Named()].Roles, f.Roles) {
		r.Error(rel, diag.BadRoles, "%s.%s joins by %s, so it would reveal that field's value to roles that may not read it", t.Name, rel.Name, f.Name).
			Fix("restrict the relationship to some or all of these roles: %s", strings.Join(f.Roles, ", "))
	}
}
