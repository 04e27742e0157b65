package dbdecl

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/sql"
)

// A candidate is a function that can be exposed if its field's name is free.
type candidate struct {
	*catalog.Function
	field       string
	description string
	owner       *artifact.Type // the type that it is a computed field of, or nil
}

// coordinate returns the field's name together with its type's, as in Query.search.
func (c *candidate) coordinate() string {
	switch {
	case c.owner != nil:
		return c.owner.Name + "." + c.field
	case c.Volatile:
		return "Mutation." + c.field
	}
	return "Query." + c.field
}

// declareFunctions declares an operation for each included function, or reports why it cannot. Package check then checks
// these operations in the same way as the project's own.
func (e *exposer) declareFunctions(ctx context.Context) error {
	candidates, err := e.findCandidates(ctx)
	if err != nil {
		return err
	}
	signatures := map[string][]string{} // by coordinate
	for _, c := range candidates {
		signatures[c.coordinate()] = append(signatures[c.coordinate()], c.Signature)
	}
	for _, c := range candidates {
		fix := fmt.Sprintf(`give it a name under [expose.names], as in %q = "otherName", or add it to exclude`, c.Signature)
		others := slices.DeleteFunc(slices.Clone(signatures[c.coordinate()]), func(signature string) bool { return signature == c.Signature })
		switch {
		case !validName(c.field):
			e.leaveOut(c.Signature, fmt.Sprintf("the name %q is not valid in GraphQL", c.field), fix)
		case len(others) > 0:
			e.leaveOut(c.Signature, "it shares the name "+c.field+" with "+strings.Join(others, " and "), fix)
		case e.fieldTaken(c):
			e.leaveOut(c.Signature, "the name "+c.coordinate()+", or the name of its payload type, is taken", fix)
		default:
			if err := e.declareFunction(ctx, c); err != nil {
				return err
			}
		}
	}

	// The runtime lets a caller without a token use exposed mutations of the plain form only if the artifact says so.
	auth := e.Policy.Auth
	e.Policy.OpenMutations = e.settings.MutationForm == "plain" && (auth == nil || auth.AnonymousRole != "") &&
		slices.ContainsFunc(e.Mutations, func(op *artifact.Operation) bool { return op.Exposed })
	return nil
}

var functionKinds = map[string]string{"p": "a procedure", "a": "an aggregate", "w": "a window function"}

// findCandidates returns the included functions that could be served, and reports the others.
func (e *exposer) findCandidates(ctx context.Context) ([]*candidate, error) {
	declared, err := e.declaredFunctions(ctx)
	if err != nil {
		return nil, err
	}
	configuredNames, err := e.configuredNames(ctx)
	if err != nil {
		return nil, err
	}
	var candidates []*candidate
	var open []string
	for _, fn := range e.functions {
		if declared[fn] || isInternal(fn) || isHelper(fn) || !e.included(&fn.Object) {
			continue
		}
		comment := parseComment(fn.Comment)
		if !comment.omit {
			e.reportVolatileField(fn)
		}
		switch {
		case fn.Kind != "f":
			e.note("%s is not exposed: it is %s, not a plain function", fn.Signature, functionKinds[fn.Kind])
		case !fn.Executable() || !fn.SchemaUsable:
			e.note("%s is not exposed: %s may not execute it", fn.Signature, e.catalog.Who())
		case comment.omit:
			e.note("%s is not exposed: its comment has @omit or @behavior -*", fn.Signature)
		case fn.Volatile && e.settings.MutationForm == "none":
		case fn.Volatile && e.settings.MutationForm == "" && e.needsNoToken(fn):
			open = append(open, fn.Name)
		case comment.malformed:
			e.leaveOut(fn.Signature, "the @graphql directive in its comment is not valid JSON", "correct the directive, or remove it")
		default:
			if why, fix := e.unsupportedFunction(fn); why != "" {
				e.leaveOut(fn.Signature, why, fix)
				continue
			}
			c := &candidate{Function: fn, description: comment.description}
			if isComputed(fn) {
				c.owner = e.rowTypes[fn.Params[0].Type.Base().Relation][0]
			}
			c.field = cmp.Or(configuredNames[fn], comment.name, e.defaultName(c))
			candidates = append(candidates, c)
		}
	}
	e.reportOpenFunctions(open)
	return candidates, nil
}

// reportVolatileField reports a function that would be a computed field if it were not VOLATILE, which is PostgreSQL's default.
// One that writes is a mutation that takes a row.
func (e *exposer) reportVolatileField(fn *catalog.Function) {
	if fn.Kind != "f" || !fn.Volatile || len(fn.Params) == 0 || e.rowTypes[fn.Params[0].Type.Base().Relation] == nil ||
		fn.Returns.Builtin() == "void" || fn.ReturnsMutationResponse() {
		return
	}
	for _, statement := range body.Read(fn).SQL {
		if slices.ContainsFunc(statement.Tables(), func(use body.TableUse) bool { return use.Writes != 0 }) {
			return
		}
	}
	owner := e.rowTypes[fn.Params[0].Type.Base().Relation][0]
	e.Findings.Warn(e.settings.Pos, diag.VolatileField, "%s takes a row of %s but is VOLATILE, so it counts as a mutation and not as a computed field",
		fn.Signature, owner.Name).Fix("if it only reads, run ALTER FUNCTION %s STABLE", fn.Signature)
}

// needsNoToken reports whether a caller without a token could run a function.
func (e *exposer) needsNoToken(fn *catalog.Function) bool {
	if e.Policy.Auth == nil {
		return true
	}
	anonymous := e.catalog.RoleByName(e.Policy.Auth.AnonymousRole)
	return anonymous != nil && fn.Executors.Has(anonymous) && e.catalog.Schema(fn.Schema).Users.Has(anonymous)
}

// reportOpenFunctions warns about the VOLATILE functions that were left out because anyone could run them. By default
// PostgreSQL makes a function VOLATILE and lets every role execute it, so the project must say that it wants these.
func (e *exposer) reportOpenFunctions(open []string) {
	if open == nil {
		return
	}
	restrict := "add [auth]"
	if auth := e.Policy.Auth; auth != nil {
		restrict = "revoke EXECUTE on them from PUBLIC and " + auth.AnonymousRole
	}
	e.Findings.Warn(e.settings.Pos, diag.OpenWrites, "VOLATILE functions are not exposed, since a caller without a token could run them: %s", listSome(open)).
		Fix(`to let anyone run them, write mutations = "plain" under [expose]; to serve only reads, write mutations = "none"; to require a token, %s`, restrict)
}

var helperDefinition = regexp.MustCompile(`(?m)^CREATE OR REPLACE FUNCTION (\w+)\(\s*(?:VARIADIC )?(\w+)`)

// helpers maps the name of each SQL helper for mutation_response to the name of its first parameter. Those two names
// identify a helper in any release, since releases only add parameters at the end.
var helpers = sync.OnceValue(func() map[string]string {
	firstParams := map[string]string{}
	for _, m := range helperDefinition.FindAllStringSubmatch(sql.MutationResponse(), -1) {
		firstParams[m[1]] = m[2]
	}
	return firstParams
})

// isHelper reports whether fraiseql itself installed a function.
func isHelper(fn *catalog.Function) bool {
	firstParam, ok := helpers()[fn.Name]
	return ok && fn.Params != nil && fn.Params[0].Name == firstParam || strings.HasPrefix(fn.Schema, "fraiseql_")
}

// declaredFunctions returns the functions that the project's own operations may call. They are not exposed, because that
// would give clients a way around the declaration's roles and injected arguments.
func (e *exposer) declaredFunctions(ctx context.Context) (map[*catalog.Function]bool, error) {
	declared := map[*catalog.Function]bool{}
	for _, op := range e.Operations() {
		found, _, err := e.catalog.FindFunctions(ctx, op.Call.Function)
		if err != nil {
			return nil, err
		}
		for _, fn := range found {
			declared[fn] = true
		}
		if len(found) > 1 && slices.Contains(e.settings.Schemas, found[0].Schema) && e.included(&found[0].Object) {
			e.note("no overload of %s is exposed, because %s names the function without a signature; give it one to expose the others", found[0].SQL, op.Name)
		}
	}
	return declared, nil
}

// configuredNames returns the names that [expose.names] gives to functions, and reports its mistakes.
func (e *exposer) configuredNames(ctx context.Context) (map[*catalog.Function]string, error) {
	configured := map[*catalog.Function]string{}
	for _, n := range e.settings.Names {
		found, err := e.findFunctions(ctx, n.Function)
		switch {
		case err != nil:
			return nil, err
		case found == nil:
			var known []string
			for _, fn := range e.functions {
				known = append(known, fn.Signature)
			}
			e.Findings.Error(n.Pos, diag.NoFunction, "the exposed schemas have no function %s", n.Function).
				Fix("write the name or signature as in SQL, with double quotes around a name that has capitals").Suggest(n.Function, known)
		case len(found) > 1:
			e.Findings.Error(n.Pos, diag.Ambiguous, "%s could be %s or %s", n.Function, found[0].Signature, found[1].Signature).
				Fix("write the signature of the one that you mean")
		case !validName(n.Name):
			e.ReportBadName(n.Pos, n.Name)
		default:
			configured[found[0]] = n.Name
		}
	}
	return configured, nil
}

// defaultName returns the name of a function's field. A computed field drops its table's name, so users_full_name becomes fullName.
func (e *exposer) defaultName(c *candidate) string {
	if c.owner != nil {
		table := c.Params[0].Type.Base().Name
		for _, prefix := range []string{table, singular(table), names.Snake(c.owner.Name)} {
			rest, ok := strings.CutPrefix(c.Name, prefix+"_")
			if ok && validName(rest) {
				return e.fieldName(rest)
			}
		}
	}
	return e.fieldName(c.Name)
}

// fieldTaken reports whether a candidate's name belongs to another field, including one that has yet to be generated.
func (e *exposer) fieldTaken(c *candidate) bool {
	derivedFrom := func(list string) bool {
		return strings.HasPrefix(c.field, list) && (c.field == e.Suffixed(list, "Aggregate") || c.field == e.Suffixed(list, "Connection"))
	}
	switch {
	case c.owner != nil:
		return c.field == artifact.NodeID || slices.ContainsFunc(c.owner.Fields, func(f *artifact.Field) bool {
			return f.Name == c.field || e.Joins[f] != nil && f.Type.IsList() && derivedFrom(f.Name)
		})
	case !c.Volatile:
		return e.sourceQueries[c.field] || e.declaredQueries[c.field] || c.field == artifact.NodeQuery ||
			slices.ContainsFunc(e.Types, func(t *artifact.Type) bool { return t.Source != nil && derivedFrom(t.Source.List) })
	}
	op := &artifact.Operation{Name: c.field}
	return slices.ContainsFunc(e.Mutations, func(other *artifact.Operation) bool { return other.Name == c.field }) ||
		c.ReturnsMutationResponse() && (e.isUnavailable(op.ResultType()) || e.isUnavailable(op.SuccessType()))
}

func (e *exposer) declareFunction(ctx context.Context, c *candidate) error {
	op := &artifact.Operation{
		Name:       c.field,
		Doc:        artifact.Doc{Description: c.description},
		Call:       artifact.Call{Function: c.Signature},
		Exposed:    true,
		Connection: isConnection(c.Function),
		BypassRLS:  e.matchesAny(e.settings.BypassRLS, &c.Object),
	}
	switch {
	case c.owner != nil:
		op.Of = c.owner.Name
		e.Computed = append(e.Computed, op)
	case c.Volatile:
		op.Relay = e.settings.MutationForm == "relay"
		e.AddMutation(op, e.cascade)
	default:
		e.Queries = append(e.Queries, op)
	}
	e.readSignature(op, c.Function)

	if op.Returns == "JSON" && c.ReturnsMutationResponse() {
		// With a wrong guess, the runtime would return another table's row with the same id. So both words must be known.
		kind, entity := e.guessEntity(c.Function)
		if kind != "" {
			op.Kind = kind
			op.Returns = cmp.Or(entity, op.Returns)
		}
	}
	for i, p := range argumentParams(c.Function) {
		value, err := e.catalog.ConstantDefault(ctx, p)
		if err != nil {
			return err
		}
		op.Args[i].Default = e.argumentDefault(gjson.Parse(value), op.Args[i].Type, p.Type.Innermost())
	}
	return nil
}
