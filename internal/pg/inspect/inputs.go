package inspect

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
)

// This file proves what a read can learn of its caller, so that callers who agree in that can share it. The other checks look for
// faults, and may guess which object a name means. This one must miss nothing. So a name without a schema stands for the objects
// of that name in all schemas, and whatever cannot be read ends the proof.

// Inputs is all that a target can learn of its caller, apart from the role and PostgreSQL's own settings.
type Inputs struct {
	setting.Inputs
	// Extension is set if the target calls a function of an extension, which may read that extension's settings.
	Extension bool
	// Objects has the names, without schemas, of the relations and functions that the proof rests on. It is sorted.
	Objects []string
}

// unshareable matches PostgreSQL's functions that can read any setting or run any SQL, and those whose result must not be given
// to two callers, since it may be meant as a secret.
var unshareable = regexp.MustCompile(`_to_xml|^(ts_stat|ts_rewrite|pg_show_all_settings|pg_stat_get_\w+|current_query|` +
	`random\w*|gen_random_uuid|uuidv[47]|array_sample|array_shuffle|nextval|currval|lastval)$`)

// Inputs returns the inputs of the sources, queries and computed fields, by their names. It leaves out those whose inputs cannot be
// proved. Unlike [Schema], it takes the locks that a query of each view would take.
func (r *Report) Inputs() (map[string]*Inputs, error) {
	g := &inputGraph{catalog: r.catalog, nodes: map[*catalog.Object]*node{}}
	implicit := new(node)
	implicit.unknown = r.catalog.RedefinesTypes("text", "varchar", "json", "jsonb") || slices.ContainsFunc(body.AssumedOperators, r.catalog.RedefinesOperator)
	g.callIndirectly(implicit, r.catalog.ImplicitFunctions())

	roots := map[string]*node{} // several types can have one source, and several queries one function
	for _, t := range r.reads() {
		if roots[t.name()] == nil {
			roots[t.name()] = &node{next: []*node{implicit}}
		}
		g.addTarget(roots[t.name()], t)
	}
	all := map[string]*Inputs{}
	for name, root := range roots {
		if inputs := inputsOf(root); inputs != nil {
			all[name] = inputs
		}
	}
	return all, r.catalog.Err()
}

// A node is what one relation or function does by itself when it is read.
type node struct {
	next        []*node
	names       []string // its own, and those in its text
	definitions []*setting.Definition
	indirect    []string // the SQL names of the functions that it calls other than by writing their names
	extension   bool
	unknown     bool
}

func inputsOf(root *node) *Inputs {
	var inputs Inputs
	var definitions []*setting.Definition
	var indirect []string
	for _, n := range catalog.Reachable(func(n *node) []*node { return n.next }, root) {
		if n.unknown {
			return nil
		}
		inputs.Extension = inputs.Extension || n.extension
		inputs.Objects = append(inputs.Objects, n.names...)
		definitions, indirect = append(definitions, n.definitions...), append(indirect, n.indirect...)
	}
	var proved bool
	inputs.Inputs, proved = setting.ReadInputs(definitions, indirect...)
	if !proved {
		return nil
	}
	slices.Sort(inputs.Objects)
	inputs.Objects = slices.Compact(inputs.Objects)
	return &inputs
}

// An inputGraph makes the node of each object once.
type inputGraph struct {
	catalog *catalog.Catalog
	nodes   map[*catalog.Object]*node
}

func (g *inputGraph) addTarget(root *node, t *target) {
	if t.source == nil {
		root.unknown = root.unknown || t.overloads == nil
		for _, f := range t.overloads {
			g.callIndirectly(root, []uint32{f.OID})
		}
		return
	}
	g.read(root, t.relation)
	if t.source.Projection != nil {
		if table := g.catalog.RelationBySQL(t.source.Projection.Table); table != nil {
			g.read(root, table)
		}
	}
}

// link makes an object follow from a node. It returns the object's node if that is new, and must be filled in.
func (g *inputGraph) link(from *node, o *catalog.Object) (fresh *node) {
	if g.nodes[o] == nil {
		fresh = &node{names: []string{o.Name}}
		g.nodes[o] = fresh
	}
	from.next = append(from.next, g.nodes[o])
	return fresh
}

// read follows a relation. Its policies count even while row-level security is disabled, so that enabling it changes nothing here.
func (g *inputGraph) read(from *node, rel *catalog.Relation) {
	n := g.link(from, &rel.Object)
	if n == nil {
		return
	}
	isForeign := func(r *catalog.Relation) bool { return r.Kind == catalog.ForeignTable }
	if rel.IsBuiltin() || isForeign(rel) || slices.ContainsFunc(rel.Descendants(), isForeign) {
		n.unknown = true
		return
	}
	if rel.Kind == catalog.View && g.follow(n, rel.Query()) {
		n.define(catalog.Code{Text: rel.PrintedQuery()})
	}
	mayRead := false
	for _, policy := range rel.Policies() {
		mayRead = policy.FiltersReads() && g.follow(n, policy.Using) || mayRead
	}
	if mayRead {
		for _, policy := range rel.PrintedPolicies() {
			n.define(catalog.Code{Text: "SELECT " + policy.Condition})
		}
	}
}

func (n *node) define(code catalog.Code) {
	n.definitions = append(n.definitions, setting.NewDefinition(code))
}

// follow follows what a parse tree refers to, and reports whether the tree itself may read a setting. Most do not, and need not
// be printed.
func (g *inputGraph) follow(n *node, tree *nodetree.Tree) (mayRead bool) {
	found := tree.References()
	for _, oid := range found.Relations {
		if rel := g.catalog.Relation(oid); rel != nil {
			g.read(n, rel)
		} else {
			n.unknown = true
		}
	}
	for _, oid := range found.Functions {
		g.call(n, g.catalog.Function(oid))
		mayRead = mayRead || oid == currentSetting || oid == currentSettingOrNull || oid >= catalog.FirstUserOID
	}
	g.callIndirectly(n, found.Operators)
	return mayRead
}

// callIndirectly follows functions whose arguments and results do not show in any text, such as those of operators.
func (g *inputGraph) callIndirectly(n *node, functions []uint32) {
	for _, oid := range functions {
		f := g.catalog.Function(oid)
		g.call(n, f)
		n.unknown = n.unknown || oid == currentSetting || oid == currentSettingOrNull
		if f != nil && !f.IsBuiltin() {
			n.indirect = append(n.indirect, f.SQL)
		}
	}
}

func (g *inputGraph) call(from *node, f *catalog.Function) {
	if f == nil || f.IsBuiltin() {
		from.unknown = from.unknown || f == nil || unshareable.MatchString(f.Name)
		return
	}
	n := g.link(from, &f.Object)
	if n == nil {
		return
	}
	stored := f.Body()
	n.extension = f.FromExtension
	n.unknown = !f.FromExtension && slices.Contains(body.AssumedFunctions, f.Name)
	g.callIndirectly(n, stored.Support)
	switch {
	case f.Kind == "a" || f.FromType:
	case f.IsCompiled(): // a function in C that reads the caller's claims cannot be IMMUTABLE
		n.unknown = n.unknown || !f.FromExtension || !f.Immutable
	default:
		g.readBody(n, f)
	}
}

// readBody follows a function's body and defaults. If it is in a language other than SQL and PL/pgSQL, [setting.ReadInputs] gives up.
func (g *inputGraph) readBody(n *node, f *catalog.Function) {
	stored, text := f.Body(), body.Read(f)
	code := catalog.Code{IsFunction: true, Name: f.Name, Text: text.Source, Params: f.Declared, Returns: f.Returns.Builtin(), Language: f.Language}
	if g.follow(n, stored.Defaults) {
		var defaults []string
		for _, param := range f.Params[f.RequiredParams():] {
			defaults = append(defaults, param.Default())
		}
		code.Defaults = "SELECT " + strings.Join(defaults, ", ")
	}
	n.define(code)
	if stored.Tree != nil {
		g.follow(n, stored.Tree)
		return
	}
	for _, sql := range text.SQL {
		g.followNames(n, sql)
	}
}

// comparisons are the operators that an extension's type is sorted and indexed by, which therefore cannot depend on a setting. Nearly
// every text has one, and does not show whose it means.
var comparisons = []string{"=", "<>", "<", "<=", ">", ">="}

// followNames follows every object that the names in some SQL could mean, under any search path.
func (g *inputGraph) followNames(n *node, sql *body.SQL) {
	for _, table := range sql.Tables() {
		found := false
		for _, rel := range g.catalog.RelationsNamed(table.Name.Name) {
			if table.MayMean(&rel.Object) {
				g.read(n, rel)
				found = true
			}
		}
		n.unknown = n.unknown || !found // it may be a temporary view
	}
	for _, call := range sql.Calls() {
		if call.Node != nil {
			n.names = append(n.names, call.Name.Name)
		}
		// PostgreSQL takes (name).current_setting for a call too.
		n.unknown = n.unknown || unshareable.MatchString(call.Name.Name) || call.Node == nil && call.Name.Name == "current_setting"
		for _, f := range g.catalog.FunctionsNamed(call.Name.Name) {
			if call.MayMean(&f.Object) {
				g.call(n, f)
			}
		}
	}
	names := sql.Operators()
	for _, operator := range g.catalog.Operators() {
		isTrusted := operator.IsBuiltin() || operator.FromExtension && slices.Contains(comparisons, operator.Name)
		if !isTrusted && slices.Contains(names, operator.Name) {
			g.callIndirectly(n, []uint32{operator.Function})
		}
	}
}
