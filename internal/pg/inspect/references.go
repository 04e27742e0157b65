package inspect

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// references is what a query, an expression or a function's body refers to. It comes from a parse tree, or from the text of a body.
type references struct {
	relations []*catalog.Relation // tables and views
	functions []*catalog.Function // those that it calls by name
	operators []*catalog.Function // those that implement its operators
	// The text of a body does not show which overload a call means, and identifies PostgreSQL's own functions only by name.
	overloaded [][]*catalog.Function
	builtins   []string
	flags
}

type flags struct {
	readsRole  bool // it has CURRENT_USER or a synonym
	readsClock bool // it has CURRENT_TIMESTAMP or the like
	writes     bool
	executes   bool // it has PL/pgSQL's EXECUTE
	buildsSQL  bool // and gives it something other than one string constant
}

// calls returns every function that may be called.
func (r *references) calls() []*catalog.Function {
	return slices.Concat(r.functions, r.operators, slices.Concat(r.overloaded...))
}

// relationCode is what the code that is attached to a relation refers to, apart from its policies.
type relationCode struct {
	query   references // of a view
	rules   references // of its rules for INSERT, UPDATE and DELETE
	onWrite references // of its columns' defaults and its triggers
}

// functionCode is what a function refers to.
type functionCode struct {
	body     references
	defaults references // of its parameters, which the calling statement evaluates
	// text is a body in SQL or PL/pgSQL that was given as a string. If it is set, body has only what a scan of it has found.
	text string
	path []string // the search path for the names in text
}

func (in *inspector) relation(rel *catalog.Relation) *relationCode {
	if code := in.relations[rel]; code != nil {
		return code
	}
	code, definition := new(relationCode), rel.Definition()
	in.addTrees(&code.query, definition.Query)
	in.addTrees(&code.rules, definition.Rules...)
	in.addTrees(&code.onWrite, definition.Defaults...)
	// A rule mentions its own relation, as OLD and NEW.
	isSelf := func(other *catalog.Relation) bool { return other == rel }
	code.query.relations = slices.DeleteFunc(code.query.relations, isSelf)
	code.rules.relations = slices.DeleteFunc(code.rules.relations, isSelf)
	for _, trigger := range rel.Triggers() {
		if (trigger.FiresOnOrigin || trigger.FiresOnReplica) && !in.isCapture(trigger) {
			code.onWrite.functions = appendNew(code.onWrite.functions, trigger.Function)
		}
	}
	in.relations[rel] = code
	return code
}

// isCapture reports whether a trigger belongs to change capture. Those call nothing of the user's.
func (in *inspector) isCapture(trigger *catalog.Trigger) bool {
	return trigger.Function.Schema == in.captureSchema
}

func (in *inspector) function(f *catalog.Function) *functionCode {
	if code := in.functions[f]; code != nil {
		return code
	}
	code, body := new(functionCode), f.Body()
	if !f.FromExtension && body.Source != "" && (f.Language == "sql" || f.Language == "plpgsql") {
		path, hasOwn := f.SearchPath()
		if !hasOwn {
			// It runs under the connection's path, or under that of a calling function, which is likely to have its schema.
			path = append(slices.Clone(in.catalog.SearchPath), f.Schema)
		}
		code.text, code.path = body.Source, path
		code.body = in.resolve(scanBody(body.Source), path)
	}
	in.addTrees(&code.body, body.Tree)
	code.body.functions = in.addFunctions(code.body.functions, body.Support)
	in.addTrees(&code.defaults, body.Defaults)
	in.functions[f] = code
	return code
}

// policy returns what a policy's USING and WITH CHECK expressions refer to.
func (in *inspector) policy(p *catalog.Policy) *references {
	if in.policies[p] == nil {
		in.policies[p] = new(references)
		in.addTrees(in.policies[p], p.Using, p.WithCheck)
	}
	return in.policies[p]
}

func (in *inspector) addTrees(to *references, trees ...*nodetree.Tree) {
	for _, tree := range trees {
		found := tree.References()
		for _, oid := range found.Relations {
			if rel := in.catalog.Relation(oid); rel != nil && rel.IsTableOrView() {
				to.relations = appendNew(to.relations, rel)
			}
		}
		to.functions = in.addFunctions(to.functions, found.Functions)
		to.operators = in.addFunctions(to.operators, found.Operators)
		to.readsRole = to.readsRole || found.ReadsRole
		to.readsClock = to.readsClock || found.ReadsClock
		to.writes = to.writes || found.Writes
	}
}

func (in *inspector) addFunctions(list []*catalog.Function, oids []uint32) []*catalog.Function {
	for _, oid := range oids {
		if f := in.catalog.Function(oid); f != nil {
			list = appendNew(list, f)
		}
	}
	return list
}

func appendNew[T comparable](list []T, item T) []T {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// preload reads the code of everything that the targets and the triggers can reach, one level of nesting at a time.
// [catalog.Catalog.Preload] follows parse trees by itself, but not triggers or the names in a body's text.
func (in *inspector) preload(targets []*target) {
	var level []*references
	for _, t := range targets {
		level = append(level, t.references())
	}
	for _, trigger := range in.triggersIfAnyDeferred() {
		level = append(level, &references{functions: []*catalog.Function{trigger.Function}})
	}
	for level != nil {
		var relations, functions []uint32
		for _, refs := range level {
			for _, rel := range refs.relations {
				relations = append(relations, rel.OID)
			}
			for _, f := range refs.calls() {
				functions = append(functions, f.OID)
			}
		}
		in.catalog.Preload(relations, functions)

		level = nil
		for _, oid := range relations {
			if rel := in.catalog.Relation(oid); in.relations[rel] == nil {
				code := in.relation(rel)
				level = append(level, &code.query, &code.rules, &code.onWrite)
				for _, p := range rel.Policies() {
					level = append(level, in.policy(p))
				}
			}
		}
		for _, oid := range functions {
			if f := in.catalog.Function(oid); in.functions[f] == nil {
				code := in.function(f)
				level = append(level, &code.body, &code.defaults)
			}
		}
	}
}

// inPgCatalog reports whether a function is in the schema of PostgreSQL's own functions.
func inPgCatalog(f *catalog.Function) bool { return f.Schema == "pg_catalog" }
