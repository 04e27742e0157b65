package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// checkOperations checks each query, computed field and mutation against its function.
func (c *checker) checkOperations(ctx context.Context) error {
	for _, op := range c.Operations() {
		if err := c.checkOperation(ctx, op); err != nil {
			return err
		}
	}
	return nil
}

// checkOperation checks op against its function. If op is exposed and has an error, it is left out with a warning instead,
// because the project did not ask for that operation by name.
func (c *checker) checkOperation(ctx context.Context, op *artifact.Operation) error {
	if !op.Exposed || c.compiled != nil {
		return c.checkCall(ctx, op)
	}
	// Collect this operation's findings in a list of their own.
	all, signature := c.Findings, op.Call.Function
	c.Findings = new(diag.List)
	err := c.checkCall(ctx, op)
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

// checkCall finds op's function, binds the arguments to its parameters, and checks its result.
func (c *checker) checkCall(ctx context.Context, op *artifact.Operation) error {
	overloads, nearest, err := c.catalog.FindFunctions(ctx, op.Call.Function)
	if err != nil {
		return err
	}
	if overloads == nil {
		c.reportNoFunction(op, nearest)
		return nil
	}
	b := c.chooseOverload(op, overloads)
	if b == nil {
		return nil
	}
	c.Findings.Merge(&b.findings)

	fn, name := b.fn, c.catalog.Short(&b.fn.Object)
	c.functions[op] = fn
	op.Call = artifact.Call{Function: fn.SQL, Positional: b.positional(), Params: b.params()}
	if c.checkSchemaUsage(&op.Call, &fn.Object) && !fn.Executable() {
		c.Error(&op.Call, diag.Privilege, "%s may not execute %s", c.catalog.Who(), name).
			Fix("GRANT EXECUTE ON FUNCTION %s TO %s", fn.Signature, c.catalog.CallersSQL())
	}
	if fn.TrustsCallersPath() {
		c.Warn(&op.Call, diag.OpenPath, "%s is SECURITY DEFINER and has no search_path of its own, so a database user who can create functions could have them run with its owner's privileges", name).
			Fix("ALTER FUNCTION %s SET search_path = %s, pg_temp", fn.Signature, fn.SchemaSQL)
	}
	if op.Kind != "" && !fn.Volatile {
		c.Error(&op.Call, diag.NotVolatile, "the mutation %s calls %s, which is not VOLATILE and so cannot write", op.Name, name).
			Fix("ALTER FUNCTION %s VOLATILE, or declare a query", fn.Signature)
	}
	c.checkResult(op, fn)
	if len(op.Errors) > 0 && !op.HasPayload() {
		c.Error(&op.Errors, diag.BadErrorList, "%s lists errors, but its result is not a union that they could join", op.Name).
			Fix("have %s return mutation_response, and declare the result as an object type or JSON", name)
	}
	return nil
}

// reportNoFunction reports that op's function does not exist. If only the signature is wrong, it lists the overloads.
func (c *checker) reportNoFunction(op *artifact.Operation, nearest *catalog.Object) {
	if nearest == nil || !strings.Contains(op.Call.Function, nearest.Name+"(") {
		c.reportMissing(&op.Call, diag.NoFunction, "function", op.Call.Function, nearest)
		return
	}
	var signatures []string
	for _, fn := range c.catalog.Function(nearest.OID).Overloads() {
		signatures = append(signatures, fn.Signature)
	}
	c.Error(&op.Call, diag.NoFunction, "there is no function %s", op.Call.Function).Fix("use one of these signatures: %s", strings.Join(signatures, "; "))
}

// chooseOverload binds op to each overload, and returns the binding with the fewest findings. If the call would be
// ambiguous, it reports that and returns nil.
func (c *checker) chooseOverload(op *artifact.Operation, overloads []*catalog.Function) *binding {
	var all []*binding
	for _, fn := range overloads {
		all = append(all, c.bind(op, fn))
	}
	slices.SortStableFunc(all, func(a, b *binding) int { return slices.Compare(a.findingCounts(), b.findingCounts()) })
	best := all[0]
	if best.findings.Count(diag.Error) > 0 {
		return best
	}
	rivals, fix := []string{best.fn.Signature}, "choose one by writing its signature, as in "+best.fn.Signature
	for _, other := range all[1:] {
		if slices.Equal(other.findingCounts(), best.findingCounts()) {
			rivals = append(rivals, other.fn.Signature)
		}
	}
	// If PostgreSQL itself could not choose between two overloads, a signature in the declaration does not help.
	for _, other := range best.fn.Overloads() {
		if other != best.fn && best.couldAlsoCall(other) {
			fix = "PostgreSQL cannot choose between them either, so drop or rename one of them"
			if !slices.Contains(rivals, other.Signature) {
				rivals = append(rivals, other.Signature)
			}
		}
	}
	if len(rivals) > 1 {
		c.Error(&op.Call, diag.Ambiguous, "%s could call %s", op.Name, strings.Join(rivals, " or ")).Fix("%s", fix)
		return nil
	}
	return best
}
