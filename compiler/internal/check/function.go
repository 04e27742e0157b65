package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// operation checks op. An exposed one that cannot be served is left out, since no one asked for it by name.
func (c *checker) operation(ctx context.Context, op *artifact.Operation) error {
	if !op.Exposed || c.compiled != nil {
		return c.call(ctx, op)
	}
	all, signature := c.Findings, op.Call.Function
	c.Findings = new(diag.List)
	err := c.call(ctx, op)
	own := c.Findings
	c.Findings = all
	for _, f := range own.Sorted() {
		if f.Severity == diag.Error {
			c.LeaveOut(c.Pos(op), signature, f.Message, f.Mend)
			for _, list := range []*[]*artifact.Operation{&c.Queries, &c.Computed, &c.Mutations} {
				*list = slices.DeleteFunc(*list, func(other *artifact.Operation) bool { return other == op })
			}
			return err
		}
	}
	all.Merge(own)
	return err
}

// call finds op's function, binds its arguments and checks what it returns.
func (c *checker) call(ctx context.Context, op *artifact.Operation) error {
	overloads, nearest, err := c.catalog.FindFunctions(ctx, op.Call.Function)
	if overloads == nil {
		if err == nil {
			c.noFunction(op, nearest)
		}
		return err
	}
	b := c.choose(op, overloads)
	if b == nil {
		return nil
	}
	c.Findings.Merge(&b.findings)

	fn, name := b.fn, c.catalog.Short(&b.fn.Object)
	c.functions[op] = fn
	op.Call = artifact.Call{Function: fn.SQL, Positional: b.positional(), Params: b.params()}
	if c.usable(&op.Call, &fn.Object) && !fn.Executable() {
		c.Error(&op.Call, diag.Privilege, "%s may not execute %s", c.catalog.Who(), name).
			Fix("GRANT EXECUTE ON FUNCTION %s TO %s", fn.Signature, c.catalog.CallersSQL())
	}
	if fn.TrustsCallersPath() {
		c.Warn(&op.Call, diag.OpenPath, "%s is SECURITY DEFINER and has no search_path of its own, so a database user who can create objects can make it run those as its owner", name).
			Fix("ALTER FUNCTION %s SET search_path = %s, pg_temp", fn.Signature, fn.SchemaSQL)
	}
	if op.Kind != "" && !fn.Volatile {
		c.Error(&op.Call, diag.NotVolatile, "the mutation %s calls %s, which is not VOLATILE and so cannot write", op.Name, name).
			Fix("ALTER FUNCTION %s VOLATILE, or declare a query", fn.Signature)
	}
	c.result(op, fn)
	return nil
}

// noFunction lists the overloads where it is only the signature that is wrong.
func (c *checker) noFunction(op *artifact.Operation, nearest *catalog.Object) {
	if nearest == nil || !strings.Contains(op.Call.Function, nearest.Name+"(") {
		c.missing(&op.Call, diag.NoFunction, "function", op.Call.Function, nearest)
		return
	}
	var signatures []string
	for _, fn := range c.catalog.Function(nearest.OID).Overloads() {
		signatures = append(signatures, fn.Signature)
	}
	c.Error(&op.Call, diag.NoFunction, "there is no function %s", op.Call.Function).Fix("name one of: %s", strings.Join(signatures, "; "))
}

// choose returns the binding to the one overload that suits op, or to the one that comes nearest.
func (c *checker) choose(op *artifact.Operation, overloads []*catalog.Function) *binding {
	var all []*binding
	for _, fn := range overloads {
		all = append(all, c.bind(op, fn))
	}
	slices.SortStableFunc(all, func(a, b *binding) int { return slices.Compare(a.faults(), b.faults()) })
	best := all[0]
	if best.findings.Count(diag.Error) > 0 {
		return best
	}
	rivals, mend := []string{best.fn.Signature}, "name one by its signature, as in "+best.fn.Signature
	for _, other := range all[1:] {
		if slices.Equal(other.faults(), best.faults()) {
			rivals = append(rivals, other.fn.Signature)
		}
	}
	// No signature helps where PostgreSQL itself could not tell.
	for _, other := range best.fn.Overloads() {
		if other != best.fn && best.couldReach(other) {
			mend = "drop the overload that is not wanted, or give it another name"
			if !slices.Contains(rivals, other.Signature) {
				rivals = append(rivals, other.Signature)
			}
		}
	}
	if len(rivals) > 1 {
		c.Error(&op.Call, diag.Ambiguous, "%s could call %s", op.Name, strings.Join(rivals, " or ")).Fix("%s", mend)
		return nil
	}
	return best
}
