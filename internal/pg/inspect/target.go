package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A target is a source or an operation of the schema, with the objects that stand behind it in the catalog.
type target struct {
	source    *artifact.Source
	relation  *catalog.Relation
	operation *artifact.Operation
	overloads []*catalog.Function // the functions that the operation's call could resolve to
	mutation  bool

	display string          // its name in messages
	users   []*catalog.Role // the callers who may use it
	reach   reach
}

// public stands for the callers of a schema without [auth].
var public = &catalog.Role{SQL: "PUBLIC"}

// targets finds the schema's sources and operations in the catalog.
func (in *inspector) targets(s *artifact.Schema) []*target {
	var targets []*target
	for _, typ := range s.Types {
		if typ.Source == nil {
			continue
		}
		if rel := in.catalog.RelationBySQL(typ.Source.Relation); rel != nil {
			targets = append(targets, &target{source: typ.Source, relation: rel, display: in.name(&rel.Object), users: in.users(rel.ColumnReaders, typ.Roles)})
		}
	}
	for i, op := range s.Operations() {
		t := &target{operation: op, overloads: in.overloads(&op.Call), display: "the function of " + op.Name}
		t.mutation = i >= len(s.Queries)+len(s.Computed)
		var executors catalog.Grantees
		for _, f := range t.overloads {
			executors = append(executors, f.Executors...)
		}
		t.users = in.users(executors, op.Roles)
		targets = append(targets, t)
	}
	return targets
}

// users returns the callers that have a privilege, and that are among a declaration's roles if it lists any.
func (in *inspector) users(privileged catalog.Grantees, declared []string) []*catalog.Role {
	if len(in.callers) == 0 {
		return []*catalog.Role{public}
	}
	return slices.DeleteFunc(slices.Clone(in.callers), func(r *catalog.Role) bool {
		return !privileged.Has(r) || declared != nil && !slices.Contains(declared, r.Name)
	})
}

// overloads returns the function that a call was compiled for. If no function has exactly those parameter types any more,
// PostgreSQL may still cast the arguments, so it returns every overload that accepts their names and number.
func (in *inspector) overloads(call *artifact.Call) []*catalog.Function {
	var exact, loose []*catalog.Function
	for _, f := range in.catalog.FunctionsBySQL(call.Function) {
		accepts, sameTypes := acceptsCall(f, call)
		if accepts {
			loose = append(loose, f)
		}
		if accepts && sameTypes {
			exact = append(exact, f)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}

// acceptsCall reports whether a function has a parameter for each argument of a call, and a default for each of its other parameters.
func acceptsCall(f *catalog.Function, call *artifact.Call) (accepts, sameTypes bool) {
	names := make([]string, len(call.Params))
	for i := range names {
		names[i] = call.ArgumentName(i)
	}
	params, accepts := f.Bind(names)
	if !accepts || slices.Contains(params, -1) {
		return false, false
	}
	sameTypes = true
	for i, arg := range call.Params {
		// An argument can be cast through another type first, as in geometry::geography.
		sameTypes = sameTypes && strings.HasSuffix("::"+arg.Type.Cast, "::"+f.Params[params[i]].Type.SQL)
	}
	return true, sameTypes
}

// references returns what the server's own statement for the target refers to.
func (t *target) references() *references {
	if t.relation != nil {
		return &references{relations: []*catalog.Relation{t.relation}}
	}
	return &references{functions: t.overloads}
}

// name returns the name by which change capture knows the target.
func (t *target) name() string {
	if t.source != nil {
		return t.source.Relation
	}
	return t.operation.CaptureName()
}

// isLogin reports whether the target signs a token. A login has to read past the policies, since its caller has no identity yet,
// and it returns no rows.
func (t *target) isLogin() bool {
	return t.operation != nil && t.operation.Call.Form == artifact.Token
}

func (t *target) allowsBypass() bool {
	if t.source != nil {
		return t.source.BypassRLS
	}
	return t.operation.BypassRLS
}

// howToAllowBypass tells the user how to declare that the target may bypass policies.
func (t *target) howToAllowBypass() string {
	var exposed *catalog.Object
	switch {
	case t.source != nil && t.source.Exposed:
		exposed = &t.relation.Object
	case t.operation != nil && t.operation.Exposed:
		exposed = &t.overloads[0].Object
	default:
		return "declare it with bypass_rls = true"
	}
	return fmt.Sprintf("add %q to bypass_rls under [expose]", exposed.Schema+"."+exposed.Name)
}

func (t *target) leak(kind Kind, cause, fix string) Leak {
	return Leak{Kind: kind, Name: t.name(), Source: t.source, Operation: t.operation, Cause: t.display + " " + cause, Fix: fix}
}
