package inspect

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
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
	// uses says what a string body does with each of its relations. A parse tree shows only whether it writes to any.
	uses     map[*catalog.Relation]tableUse
	settings []body.SettingUse

	readsRole  bool // it has CURRENT_USER or a synonym
	readsClock bool // it has CURRENT_TIMESTAMP or the like
	writes     bool // a parse tree has a statement other than SELECT
	executes   bool // it has PL/pgSQL's EXECUTE
}

// A tableUse is what some code does with a relation.
type tableUse struct {
	writes catalog.Events
	reads  bool
}

func (r *references) addUse(rel *catalog.Relation, use tableUse) {
	if r.uses == nil {
		r.uses = map[*catalog.Relation]tableUse{}
	}
	r.relations = appendNew(r.relations, rel)
	r.uses[rel] = tableUse{r.uses[rel].writes | use.writes, r.uses[rel].reads || use.reads}
}

// use returns what the code may do with one of its relations.
func (r *references) use(rel *catalog.Relation) tableUse {
	if use, ok := r.uses[rel]; ok {
		return use
	}
	if r.writes {
		return tableUse{writes: anyRowEvent, reads: true}
	}
	return tableUse{reads: true}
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
	messages references // of RAISE, which do not affect the result but can reach the client
	// text is a body in SQL or PL/pgSQL that was given as a string, or nil.
	text *body.Function
	path []string // the search path for the names in text
	// changes is nil until [inspector.changes] is first called.
	changes []*change
}

// all returns everything that a call evaluates.
func (c *functionCode) all() []*references { return []*references{&c.defaults, &c.body, &c.messages} }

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

// A write is what some code does to a relation.
type write struct {
	relation *catalog.Relation
	events   catalog.Events
}

// fired returns the functions of the triggers that a write fires, including those of partitions and of the tables that it
// cascades to.
func (in *inspector) fired(w write) *references {
	if in.triggers[w] == nil {
		refs := new(references)
		for _, each := range w.relation.Writes(w.events, nil) {
			for _, t := range each.Triggers() {
				if !in.isCapture(t) {
					refs.functions = appendNew(refs.functions, t.Function)
				}
			}
		}
		in.triggers[w] = refs
	}
	return in.triggers[w]
}

// isCapture reports whether a trigger belongs to change capture. Those call nothing of the user's.
func (in *inspector) isCapture(trigger *catalog.Trigger) bool {
	return trigger.Function.Schema == in.captureSchema
}

func (in *inspector) function(f *catalog.Function) *functionCode {
	if code := in.functions[f]; code != nil {
		return code
	}
	code, stored := new(functionCode), f.Body()
	if !f.FromExtension && stored.Source != "" && (f.Language == "sql" || f.Language == "plpgsql") {
		// Its caller's path is the connection's, or else that of a calling function, which is likely to include its schema.
		path := f.SearchPath(append(slices.Clone(in.catalog.SearchPath), f.Schema))
		code.text, code.path = body.Read(f), path
		var messages, rest []*body.SQL
		for _, sql := range code.text.Runs().SQL {
			if _, ok := sql.Statement.(*body.Raise); ok {
				messages = append(messages, sql)
			} else {
				rest = append(rest, sql)
			}
		}
		code.body, code.messages = in.resolve(rest, path), in.resolve(messages, path)
		code.body.executes = code.text.Dynamic() != nil
	}
	in.addTrees(&code.body, stored.Tree)
	code.body.functions = in.addFunctions(code.body.functions, stored.Support)
	in.addTrees(&code.defaults, stored.Defaults)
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
		to.settings = append(to.settings, settingsInTree(tree)...)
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
		var writes []write
		for _, refs := range level {
			for _, rel := range refs.relations {
				relations = append(relations, rel.OID)
				if events := refs.use(rel).writes; events != 0 {
					writes = append(writes, write{rel, events})
				}
			}
			for _, f := range refs.calls() {
				functions = append(functions, f.OID)
			}
		}
		in.catalog.Preload(relations, functions)

		level = nil
		for _, w := range writes {
			if in.triggers[w] == nil {
				level = append(level, in.fired(w))
			}
		}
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
				level = append(level, in.function(f).all()...)
			}
		}
	}
}

// inPgCatalog reports whether a function is in the schema of PostgreSQL's own functions.
func inPgCatalog(f *catalog.Function) bool { return f.Schema == "pg_catalog" }
