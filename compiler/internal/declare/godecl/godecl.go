// Package godecl reads declarations from Go source. It type-checks the source but never runs it. Package decl describes
// the structs and tags that users write.
package godecl

import (
	"cmp"
	"context"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

const declPath = "github.com/fraiseql-go/fraiseql/decl"

// A usage says what a struct declares: an object type, an input, or the arguments of an operation.
type usage int

const (
	asObject usage = iota
	asInput
	asArguments
	asLookupArguments
)

func (u usage) isArguments() bool { return u == asArguments || u == asLookupArguments }

type reader struct {
	*model.Decls
	src      *source
	declared map[declaration]string     // the GraphQL name of each Go type that has been declared
	goNames  map[*artifact.Field]string // the name of the struct field behind each field
	rules    ruleTags
	secrets  map[*types.Var]bool // the fields that are marked secret, and whether each is an argument or an input field
}

// A declaration is one use of a Go type. The same struct can be declared as both an object type and an input.
type declaration struct {
	goType string // with its package path
	usage  usage
}

// Read adds the declarations in the project's Go packages to d. These are the structs that have a marker, the types that
// they refer to, and the types that d already refers to by name. Read returns false if the packages could not be loaded.
func Read(ctx context.Context, cfg *config.Config, d *model.Decls) bool {
	if len(cfg.Packages) == 0 {
		return true
	}
	src := load(ctx, cfg, d.Findings)
	if src == nil {
		return false
	}
	r := &reader{Decls: d, src: src, declared: map[declaration]string{}, goNames: map[*artifact.Field]string{}, rules: newRuleTags(),
		secrets: map[*types.Var]bool{}}

	// Declare the object types first. A struct that is also used as an input then gets the suffix Input for that use.
	arguments := map[*artifact.Operation]*types.Struct{}
	for _, named := range r.topLevel() {
		m := r.marker(named)
		switch m.kind {
		case "View", "Error":
			r.object(named, asObject)
		case "Mutation", "Query":
			op := r.operation(named, m, cfg.Cascade)
			arguments[op] = named.Underlying().(*types.Struct)
		case "Lookup":
			op := r.lookup(named, m)
			arguments[op] = named.Underlying().(*types.Struct)
		case "Event":
			r.event(named, m)
		}
	}
	for _, op := range d.Signatures() {
		r.declareByName(op.Returns, asObject)
	}
	for _, u := range d.Unions {
		for _, member := range u.Members {
			r.declareByName(artifact.TypeRef(member), asObject)
		}
	}
	r.declareFieldTypes(&d.Types, asObject)

	for _, op := range d.Signatures() {
		as := asArguments
		if op.Lookup != nil {
			as = asLookupArguments
		}
		if st := arguments[op]; st != nil {
			op.Args = r.fields(st, as, nil)
		}
		for _, arg := range op.Args {
			r.declareByName(arg.Type, asInput)
		}
	}
	r.declareFieldTypes(&d.Inputs, asInput)
	r.applyRules()
	r.checkSecrets()
	return true
}

// topLevel returns the non-generic types that the project's own packages define.
func (r *reader) topLevel() []*types.Named {
	var out []*types.Named
	for _, p := range r.src.roots {
		for _, name := range p.Types.Scope().Names() {
			if obj, ok := p.Types.Scope().Lookup(name).(*types.TypeName); ok {
				if named, ok := obj.Type().(*types.Named); ok && named.TypeParams() == nil {
					out = append(out, named)
				}
			}
		}
	}
	return out
}

// declareFieldTypes calls declareByName for the fields of every type in list, including the types that those calls append.
func (r *reader) declareFieldTypes(list *[]*artifact.Type, as usage) {
	for i := 0; i < len(*list); i++ {
		for _, f := range (*list)[i].Fields {
			r.declareByName(f.Type, as)
		}
	}
}

// declareByName declares the Go type that TOML or a type= option refers to by name, unless a type with that name is already declared.
func (r *reader) declareByName(ref artifact.TypeRef, as usage) {
	name := ref.Named()
	candidates := []string{name}
	if as == asInput {
		candidates = append(candidates, strings.TrimSuffix(name, "Input"))
	}
	for _, candidate := range candidates {
		for _, p := range r.src.roots {
			obj, ok := p.Types.Scope().Lookup(candidate).(*types.TypeName)
			if ok && !slices.Contains(r.TypeNames(), name) {
				r.named(obj.Type(), as)
			}
		}
	}
}

// A marker is a field of type decl.View, decl.Union, decl.Error, decl.Event, decl.Mutation, decl.Query or decl.Lookup.
type marker struct {
	kind string // the name of its type; "" if the struct has no marker
	typ  *types.Named
	tag  string
	pos  diag.Pos
}

// markerType returns the marker that t is or points to, or nil.
func markerType(t types.Type) *types.Named {
	if p, ok := types.Unalias(t).(*types.Pointer); ok {
		t = p.Elem()
	}
	named, ok := types.Unalias(t).(*types.Named)
	if !ok || named.Obj().Pkg() == nil || named.Obj().Pkg().Path() != declPath {
		return nil
	}
	if _, ok := named.Underlying().(*types.Struct); !ok || scalar.ForGo(named.String()) != nil {
		return nil
	}
	return named
}

// marker returns the marker of a struct, and reports a struct that has more than one.
func (r *reader) marker(named *types.Named) marker {
	var m marker
	st, ok := named.Underlying().(*types.Struct)
	if !ok {
		return m
	}
	for i := range st.NumFields() {
		t, pos := markerType(st.Field(i).Type()), r.src.pos(st.Field(i).Pos())
		switch {
		case t == nil:
		case m.kind != "":
			r.Findings.Error(pos, diag.GoType, "%s has more than one marker", named.Obj().Name()).Fix("keep one of decl.View, decl.Union, decl.Error, decl.Event, decl.Mutation, decl.Query and decl.Lookup")
		default:
			m = marker{t.Obj().Name(), t, st.Tag(i), pos}
		}
	}
	return m
}

var viewOptions = []string{"name", "by_id", "list", "aggregate", "connection", "roles", "bypass_rls", "projection", "accept"}

// object declares a struct as an object type or an input, unless it already has, and returns its GraphQL name.
func (r *reader) object(named *types.Named, as usage) string {
	key := declaration{named.String(), as}
	if name, ok := r.declared[key]; ok {
		return name
	}
	t := &artifact.Type{Name: typeName(named), Doc: r.src.doc(named.Obj())}
	r.Mark(t, r.src.pos(named.Obj().Pos()))

	m := r.marker(named)
	if objectName, ok := r.declared[declaration{key.goType, asObject}]; ok {
		t.Name = objectName + "Input"
	} else if m.kind == "View" && as == asObject {
		r.applyView(t, m)
	} else if m.kind == "Error" && as == asObject {
		r.applyError(t, m)
	}

	r.declared[key] = t.Name // set before reading the fields, which may refer to this type
	if as == asObject {
		r.Types = append(r.Types, t)
	} else {
		r.Inputs = append(r.Inputs, t)
	}
	t.Fields = r.fields(named.Underlying().(*types.Struct), as, nil)
	return t.Name
}

// applyView gives t the name, roles and source that the tag of its decl.View marker asks for.
func (r *reader) applyView(t *artifact.Type, m marker) {
	tag := parseTag(m.tag, viewOptions, m.pos, r.Findings)
	relation := cmp.Or(tag.head, "v_"+names.Snake(t.Name))
	t.Name = cmp.Or(tag.options["name"], t.Name)
	t.Roles, t.Accept = tag.roles(), r.ReadAccept(m.pos, tag.list("accept"))
	t.Source = r.NewSource(t.Name, relation)
	t.Source.ByID = rootField(tag.options["by_id"], t.Source.ByID)
	t.Source.List = rootField(tag.options["list"], t.Source.List)
	t.Source.Aggregate = rootField(tag.options["aggregate"], t.Source.Aggregate)
	t.Source.Connection = rootField(tag.options["connection"], t.Source.Connection)
	t.Source.BypassRLS = r.flag(tag, "bypass_rls", m.pos)
	t.Source.Projection = r.projection(t.Name, tag, m)
	r.Mark(t.Source, m.pos)
}

// projection reads the projection of a type, or returns nil if the type has none. Its indexes and its policy are SQL, which has
// commas, so each has a key of its own in the struct tag.
func (r *reader) projection(typeName string, tag tag, m marker) *artifact.Projection {
	indexes, hasIndexes := reflect.StructTag(m.tag).Lookup("projection_indexes")
	policy, hasPolicy := reflect.StructTag(m.tag).Lookup("projection_policy")
	if strings.Contains(m.tag, "projection_indexes") != hasIndexes || strings.Contains(m.tag, "projection_policy") != hasPolicy {
		r.Findings.Error(m.pos, diag.BadTag, "the tag `%s` is malformed", m.tag).
			Fix(`write fraiseql:"v_order,projection" projection_indexes:"a; b, c" projection_policy:"…", with no space around a colon`)
	}
	table, declared := tag.options["projection"]
	if !declared {
		if hasIndexes || hasPolicy {
			r.Findings.Error(m.pos, diag.BadTag, "the tag has settings for a projection, but the type has none").Fix("add the option projection")
		}
		return nil
	}
	projection := r.NewProjection(typeName, table, m.pos)
	if projection != nil {
		projection.Policy = policy
		for index := range strings.SplitSeq(indexes, ";") {
			if strings.TrimSpace(index) != "" {
				projection.Indexes = append(projection.Indexes, strings.TrimSpace(index))
			}
		}
	}
	return projection
}

// union declares a struct as a union of its fields' types, unless it already has, and returns its GraphQL name.
func (r *reader) union(named *types.Named, m marker) string {
	key := declaration{goType: named.String()}
	if name, ok := r.declared[key]; ok {
		return name
	}
	tag := parseTag(m.tag, []string{"name", "accept"}, m.pos, r.Findings)
	u := &artifact.Union{Name: cmp.Or(tag.options["name"], tag.head, typeName(named)), Doc: r.src.doc(named.Obj())}
	u.Accept = r.ReadAccept(m.pos, tag.list("accept"))
	r.Mark(u, r.src.pos(named.Obj().Pos()))
	r.declared[key] = u.Name
	r.Unions = append(r.Unions, u)

	st := named.Underlying().(*types.Struct)
	for i := range st.NumFields() {
		v, pos := st.Field(i), r.src.pos(st.Field(i).Pos())
		r.noteRules(v, st.Tag(i))
		if markerType(v.Type()) != nil || !v.Exported() && !v.Embedded() {
			continue
		}
		tag := parseTag(st.Tag(i), fieldOptions, pos, r.Findings)
		if tag.head == "-" {
			continue
		}
		if tag.head != "" || len(tag.options) > 0 {
			r.Findings.Error(pos, diag.BadTag, "%s is a member of the union %s, so its tag cannot have a name or options", v.Name(), u.Name).
				Fix("remove the tag, and set any name or roles on the member's own type")
		}
		member := r.typeRef(v.Type(), asObject, "", pos)
		if member != "" {
			u.Members = append(u.Members, string(member.Nullable()))
		}
	}
	return u.Name
}

// typeName returns the GraphQL name of a Go type. For a generic type such as Page[Post] it is PagePost.
func typeName(named *types.Named) string {
	name := named.Obj().Name()
	for arg := range named.TypeArgs().Types() {
		name += names.Pascal(types.TypeString(arg, func(*types.Package) string { return "" }))
	}
	return name
}

// rootField reads the option that names one of a source's queries. It returns "" if the option turns the query off.
func rootField(option, defaultName string) string {
	switch strings.ToLower(option) {
	case "", "true":
		return defaultName
	case "-", "false":
		return ""
	}
	return option
}

// flag reads an option that is true or false.
func (r *reader) flag(t tag, key string, pos diag.Pos) bool {
	value, given := t.options[key]
	return given && r.Findings.OneOf(pos, key, value, "false", "true") == "true"
}

// operation declares a mutation or query. Read adds its arguments later, once all object types have their names.
func (r *reader) operation(named *types.Named, m marker, cascade string) *artifact.Operation {
	op := &artifact.Operation{Doc: r.src.doc(named.Obj())}
	allowed := []string{"name", "roles", "bypass_rls", "accept"}
	if m.kind == "Mutation" {
		allowed = append(append(allowed, "errors"), model.MutationOptions...)
		r.AddMutation(op, cascade)
	} else {
		r.Queries = append(r.Queries, op)
	}
	tag := parseTag(m.tag, allowed, m.pos, r.Findings)
	op.Name = cmp.Or(tag.options["name"], names.Camel(named.Obj().Name()))
	op.Roles, op.BypassRLS = tag.roles(), r.flag(tag, "bypass_rls", m.pos)
	op.Accept = r.ReadAccept(m.pos, tag.list("accept"))
	op.Call.Function = cmp.Or(tag.head, model.DefaultFunction(named.Obj().Name()))
	op.Returns = r.typeRef(m.typ.TypeArgs().At(0), asObject, "", m.pos)
	for _, key := range model.MutationOptions {
		if value, ok := tag.options[key]; ok {
			r.SetMutationOption(op, m.pos, key, value)
		}
	}
	r.Mark(op, r.src.pos(named.Obj().Pos()))
	r.Mark(&op.Call, m.pos)
	r.Mark(&op.Returns, m.pos)
	op.Errors = tag.list("errors")
	r.Mark(&op.Errors, m.pos)
	return op
}
