package inspect

import "slices"

// firstUserOID is the lowest id of an object that does not come with PostgreSQL.
const firstUserOID = 16384

// A catalog has the names of all relations and functions, and the definitions of those that the schema reaches.
type catalog struct {
	callers    []*role  // the roles in [auth] that exist
	path       []string // the search path of the connection
	hasInvoker bool     // the server has security_invoker

	roles           map[uint32]*role
	relations       map[uint32]*relation
	relationsBySQL  map[string]*relation
	relationsByName map[string][]*relation
	functions       map[uint32]*function
	functionsBySQL  map[string][]*function
	functionsByName map[string][]*function
	operators       map[string][]uint32 // the functions behind those whose name PostgreSQL does not use itself
	triggers        []trigger
}

type role struct {
	oid                  uint32
	name, sql            string
	superuser, bypassRLS bool
	rights               []uint32 // the roles whose privileges it has, among those that own tables or are named in policies
}

// public stands for the callers of a schema without [auth].
var public = &role{sql: "PUBLIC"}

// An object is what relations and functions have in common.
type object struct {
	oid          uint32
	schema, name string
	sql          string // qualified and quoted
	display      string // without a schema that is on the search path
	owner        uint32
}

type relation struct {
	object
	kind                         string // pg_class.relkind
	rowSecurity, forced, invoker bool
	// The callers that may read all of its columns, read some column, and use its schema.
	readers, columnReaders, schemaUsers []uint32
	parents, children                   []*relation
	keyReferences                       []*relation // the tables whose rows identify its own
	policies                            []*policy

	query   definition // of a view
	rules   definition // for INSERT, UPDATE and DELETE
	onWrite definition // its columns' defaults and its triggers
}

func (r *relation) isTable() bool { return r.kind == "r" || r.kind == "p" }
func (r *relation) isView() bool  { return r.kind == "v" || r.kind == "m" }

// ancestors returns the tables that r is a partition or child of, directly or indirectly.
func (r *relation) ancestors() []*relation {
	return closure(r, func(r *relation) []*relation { return r.parents })
}

// descendants returns the partitions and children of r, and theirs.
func (r *relation) descendants() []*relation {
	return closure(r, func(r *relation) []*relation { return r.children })
}

// closure returns all that next leads to from start, without start itself.
func closure[T comparable](start T, next func(T) []T) []T {
	all, seen := []T{start}, map[T]bool{start: true}
	for i := 0; i < len(all); i++ {
		for _, item := range next(all[i]) {
			if !seen[item] {
				seen[item], all = true, append(all, item)
			}
		}
	}
	return all[1:]
}

type function struct {
	object
	language               string
	signature              string
	definer, variadic      bool
	setRole                uint32 // the role of its SET clause, or 0
	ofExtension            bool
	folded                 bool     // the planner replaces a call that has constant arguments with its result
	paramNames, paramTypes []string // of those that a call passes
	defaults               int      // how many of the last have one
	executors              []uint32 // the callers that may execute it

	body          definition
	defaultValues definition // which are evaluated by the statement that calls it
	hasTextBody   bool       // so that body is only what its text shows
	text          string     // of such a body
	path          []string   // the search path that it runs under
}

func (f *function) isBuiltin() bool  { return f.schema == "pg_catalog" }
func (f *function) isCompiled() bool { return f.language == "c" || f.language == "internal" }

// A definition is what a query, an expression or a function's body refers to.
type definition struct {
	relations []uint32
	functions []uint32 // called by name
	operators []uint32 // the functions behind its operators
	// The text of a body does not tell which overload a call means, and gives PostgreSQL's own functions only by name.
	overloaded [][]uint32
	builtins   []string
	flags
}

type flags struct {
	readsRole  bool // it has CURRENT_USER or a synonym
	readsClock bool // it has CURRENT_TIMESTAMP or the like
	writes     bool
	executes   bool // it has PL/pgSQL's EXECUTE
}

// calls returns the functions that it may call.
func (d *definition) calls() []uint32 {
	return slices.Concat(d.functions, d.operators, slices.Concat(d.overloaded...))
}
