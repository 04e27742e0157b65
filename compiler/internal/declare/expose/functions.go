package expose

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/sql"
)

// A candidate is a function and the field that it would be.
type candidate struct {
	*catalog.Function
	comment
	owner *artifact.Type // of a computed field
}

func (c *candidate) parent() string {
	switch {
	case c.owner != nil:
		return c.owner.Name
	case c.Volatile:
		return "Mutation"
	}
	return "Query"
}

func (r *reader) overloads() (all []*catalog.Function) {
	for i, schema := range r.Schemas {
		if !slices.Contains(r.Schemas[:i], schema) {
			all = append(all, r.catalog.FunctionsIn(schema)...)
		}
	}
	return all
}

// functions makes a field of each function that is chosen, or says why not.
func (r *reader) functions(ctx context.Context, relations []*relation) error {
	declared, err := r.declaredFunctions(ctx)
	if err != nil {
		return err
	}
	given, err := r.givenNames(ctx)
	if err != nil {
		return err
	}
	writes := &writes{reader: r}
	var candidates []*candidate
	rivals := map[string][]string{}
	for _, fn := range r.overloads() {
		if declared[fn] || isPlumbing(fn) || !r.chosen(fn.Schema, fn.Name, fn) {
			continue
		}
		c := &candidate{Function: fn, comment: readComment(fn.Comment)}
		switch {
		case fn.Kind != "f":
			r.note("%s is not exposed: it is %s, not a plain function", fn.Signature, map[string]string{"p": "a procedure", "a": "an aggregate", "w": "a window function"}[fn.Kind])
		case !fn.Executable() || !fn.SchemaUsable:
			r.note("%s is not exposed: %s may not execute it", fn.Signature, r.catalog.Who())
		case c.omit:
			r.note("%s is not exposed: its comment says @omit, or @behavior -*", fn.Signature)
		case writes.withhold(fn):
		case c.malformed:
			r.leaveOut(fn.Signature, "the @graphql in its comment is not JSON", "mend it, or remove it")
		default:
			if why, mend := r.unservable(c, relations); why != "" {
				r.leaveOut(fn.Signature, why, mend)
				continue
			}
			c.name = cmp.Or(given[fn], c.name, r.fieldName(c))
			candidates, rivals[c.parent()+"."+c.name] = append(candidates, c), append(rivals[c.parent()+"."+c.name], fn.Signature)
		}
	}
	writes.report()
	for _, c := range candidates {
		mend := fmt.Sprintf("give it a name under [expose.names], as in %q = \"otherName\", or add it to exclude", c.Signature)
		others := slices.DeleteFunc(slices.Clone(rivals[c.parent()+"."+c.name]), func(signature string) bool { return signature == c.Signature })
		switch {
		case !spellable(c.name):
			r.leaveOut(c.Signature, fmt.Sprintf("GraphQL cannot spell the name %q", c.name), mend)
		case len(others) > 0:
			r.leaveOut(c.Signature, "it shares the name "+c.name+" with "+strings.Join(others, " and "), mend)
		case r.fieldTaken(c):
			r.leaveOut(c.Signature, "the name "+c.parent()+"."+c.name+", or that of its payload, is taken by a declared, exposed or generated one", mend)
		default:
			if err := r.declare(ctx, c); err != nil {
				return err
			}
		}
	}
	writes.record()
	return nil
}

// A helper is known by its name and that of its first parameter, which stay as its other parameters grow.
var helper = regexp.MustCompile(`(?m)^CREATE OR REPLACE FUNCTION (\w+)\(\s*(?:VARIADIC )?(\w+)`)

var helpers = sync.OnceValue(func() map[string]string {
	first := map[string]string{}
	for _, m := range helper.FindAllStringSubmatch(sql.MutationResponse(), -1) {
		first[m[1]] = m[2]
	}
	return first
})

// isPlumbing reports a function that no one would take for part of an API.
func isPlumbing(fn *catalog.Function) bool {
	returns := fn.Returns.Builtin()
	first, named := helpers()[fn.Name]
	return fn.FromExtension || fn.FromType || returns == "trigger" || returns == "event_trigger" || named && fn.Params != nil && fn.Params[0].Name == first || strings.HasPrefix(fn.Schema, "fraiseql_")
}

// declaredFunctions returns those that a declaration may call. Exposing one would be a way round its rules.
func (r *reader) declaredFunctions(ctx context.Context) (map[*catalog.Function]bool, error) {
	declared := map[*catalog.Function]bool{}
	for _, op := range r.Operations() {
		found, _, err := r.catalog.FindFunctions(ctx, op.Call.Function)
		if err != nil {
			return nil, err
		}
		for _, fn := range found {
			declared[fn] = true
		}
		if len(found) > 1 && slices.Contains(r.Schemas, found[0].Schema) && r.chosen(found[0].Schema, found[0].Name, found[0]) {
			r.note("no overload of %s is exposed, since %s is declared on that name; with a signature it would take only one", found[0].SQL, op.Name)
		}
	}
	return declared, nil
}

func (r *reader) givenNames(ctx context.Context) (map[*catalog.Function]string, error) {
	given := map[*catalog.Function]string{}
	for _, n := range r.Names {
		found, err := r.lookUp(ctx, n.Function)
		switch {
		case err != nil:
			return nil, err
		case found == nil:
			var known []string
			for _, fn := range r.overloads() {
				known = append(known, fn.Signature)
			}
			r.Findings.Error(n.Pos, diag.NoFunction, "the exposed schemas have no function %s", n.Function).
				Fix("write a name or a signature as SQL does, with quotes around capitals").Suggest(n.Function, known)
		case len(found) > 1:
			r.Findings.Error(n.Pos, diag.Ambiguous, "%s could be %s or %s", n.Function, found[0].Signature, found[1].Signature).Fix("write the signature of one")
		case !spellable(n.Name):
			r.Findings.Error(n.Pos, diag.BadName, "%q is not a GraphQL name", n.Name).Fix("use ASCII letters, digits and _, and start with neither a digit nor __")
		default:
			given[found[0]] = n.Name
		}
	}
	return given, nil
}

// fieldName calls users_full_name, as a field of a user, fullName.
func (r *reader) fieldName(c *candidate) string {
	name := c.Name
	if c.owner != nil {
		table := c.Params[0].Type.Base().Name
		for _, prefix := range []string{table, singular(table), names.Snake(c.owner.Name)} {
			if rest, ok := strings.CutPrefix(name, prefix+"_"); ok && spellable(rest) {
				return r.spell(rest)
			}
		}
	}
	return r.spell(name)
}

// fieldTaken lets every other field come first, those that are yet to be generated too.
func (r *reader) fieldTaken(c *candidate) bool {
	derivedFrom := func(list string) bool {
		return strings.HasPrefix(c.name, list) && (c.name == r.Suffixed(list, "Aggregate") || c.name == r.Suffixed(list, "Connection"))
	}
	switch {
	case c.owner != nil:
		return c.name == artifact.NodeID || slices.ContainsFunc(c.owner.Fields, func(f *artifact.Field) bool {
			return f.Name == c.name || r.Joins[f] != nil && f.Type.IsList() && derivedFrom(f.Name)
		})
	case !c.Volatile:
		return r.roots[c.name] || r.queries[c.name] || c.name == artifact.NodeQuery ||
			slices.ContainsFunc(r.Types, func(t *artifact.Type) bool { return t.Source != nil && derivedFrom(t.Source.List) })
	}
	op := &artifact.Operation{Name: c.name}
	return slices.ContainsFunc(r.Mutations, func(other *artifact.Operation) bool { return other.Name == c.name }) ||
		c.ReturnsMutationResponse() && (r.typeTaken(op.ResultType()) || r.typeTaken(op.SuccessType()))
}
