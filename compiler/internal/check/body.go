package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/fault"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// checkBodies reports the statements that fail when they are reached, in the functions that the operations run.
func (c *checker) checkBodies(ctx context.Context) error {
	var operations []*artifact.Operation
	var entries []*fault.Entry
	for _, op := range c.Operations() {
		if run := c.rootRun(op); run != nil {
			entry := &fault.Entry{Run: run}
			entry.Roles, entry.Refusable = c.callersOf(op)
			operations, entries = append(operations, op), append(entries, entry)
		}
	}
	if err := fault.Find(ctx, c.catalog, c.callGraph(), entries); err != nil {
		return err
	}
	for i, entry := range entries {
		for _, f := range entry.Faults {
			report := c.warnInBody
			if f.Severity == diag.Error {
				report = c.errorInBody
			}
			finding := report(bodyLine{operations[i], f.Function, f.Line}, f.Code, "%s", f.Message).Fix("%s", f.Fix)
			if f.Severity == diag.Note {
				finding.Severity = diag.Note
			}
		}
	}
	return nil
}

// connectedRole stands for the one caller of a project without [auth].
var connectedRole = new(catalog.Role)

// callersOf returns the roles that may call an operation. refusable has those for which a missing privilege is a usual way to refuse
// the call: the anonymous role unless the operation lists it, and every role if the operation is exposed.
func (c *checker) callersOf(op *artifact.Operation) (roles, refusable []*catalog.Role) {
	auth, fn := c.Policy.Auth, c.functions[op]
	if auth == nil {
		return []*catalog.Role{connectedRole}, nil
	}
	for _, r := range c.catalog.Callers {
		isAnonymous := !slices.Contains(auth.Roles, r.Name)
		switch {
		case !fn.Executors.Has(r) || !c.catalog.Schema(fn.Schema).Users.Has(r):
		case op.Roles != nil && !slices.Contains(op.Roles, r.Name):
		case isAnonymous && op.Kind != "" && c.Policy.NeedsToken(op):
		case op.Exposed || isAnonymous && op.Roles == nil:
			roles, refusable = append(roles, r), append(refusable, r)
		default:
			roles = append(roles, r)
		}
	}
	return roles, refusable
}
