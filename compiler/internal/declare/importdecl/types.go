package importdecl

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A kind is a kind of named type.
type kind int

const (
	objectKind kind = iota
	inputKind
	enumKind
	scalarKind
	unionKind
	interfaceKind
	errorKind
)

// sections names the list that holds each kind.
var sections = []string{objectKind: "types", inputKind: "input_types", enumKind: "enums", scalarKind: "custom_scalars", unionKind: "unions",
	interfaceKind: "interfaces"}

// A declared is a named type of the project.
type declared struct {
	node    *node
	kind    kind
	name    string // what it is called here
	leftOut bool
	// The rest is for objects and inputs.
	typ          *artifact.Type
	hidden       []string                  // the fields that a rule of access restricts or leaves out, in snake case
	tenantFields []*node                   // the fields that must equal the tenant's claim
	view         string                    // the view that typ itself is for
	views        map[string]*artifact.Type // the type that is read from each view, which is typ or a copy
}

// readTypes declares the object types, inputs and enums.
func (im *importer) readTypes() {
	all := im.nameTypes()
	for _, d := range all {
		im.readType(d)
	}
	// A type that is left out takes the fields of that type with it, and that can leave another type empty.
	for changed := true; changed; {
		changed = false
		for _, d := range all {
			if !d.leftOut && d.typ != nil && !im.dropUnservedFields(d) {
				d.leftOut, changed = true, true
			}
		}
	}
	for _, d := range all {
		im.TypeCount.Found++
		if d.leftOut || d.kind == scalarKind {
			continue
		}
		im.TypeCount.Carried++
		switch d.kind {
		case objectKind:
			im.Types = append(im.Types, d.typ)
		case inputKind:
			im.Inputs = append(im.Inputs, d.typ)
		}
	}
}

// nameTypes finds every named type, and renames those whose names the gateway needs.
func (im *importer) nameTypes() (all []*declared) {
	seen := namespace{}
	for k, section := range sections {
		for _, n := range im.declarations(section) {
			d := &declared{node: n, kind: kind(k), name: nameOf(n), views: map[string]*artifact.Type{}}
			switch {
			case d.name == "" || !seen.declare(d.name, n, d.name):
				continue
			case n.Get("is_error").Bool(false):
				d.kind = errorKind
			case n.Get("is_input").Bool(false):
				d.kind = inputKind
			}
			im.types[d.name], all = d, append(all, d)
		}
	}
	needed := map[string]bool{}
	for _, name := range im.FixedNames() {
		needed[name] = im.Reserved(name) || scalar.Lookup(name) == nil
	}
	for _, n := range im.declarations("mutations") {
		op := artifact.Operation{Name: n.Get("name").Text(n.Key)}
		needed[op.ResultType()], needed[op.SuccessType()] = true, true
	}
	for _, d := range all {
		if needed[d.name] && d.kind <= enumKind {
			name := im.freeTypeName(d.name + "Type")
			im.change(d.node, "%s is now called %s, because the schema needs its name", d.name, name).Fix("rename it in fragments, variables and caches")
			d.name, im.types[name] = name, d
		}
	}
	return all
}

func (im *importer) freeTypeName(name string) string {
	return model.Numbered(name, func(name string) bool { return im.types[name] != nil || scalar.Lookup(name) != nil })
}

func (im *importer) readType(d *declared) {
	n := d.node
	switch d.kind {
	case objectKind, inputKind:
		d.leftOut = !im.readObject(d)
	case enumKind:
		d.leftOut = !im.readEnum(d)
	case scalarKind:
		im.omit(n.Get("validation_rules"), "the validation of "+d.name, omission{diag.Warning, "give its arguments the option validate"})
	case unionKind:
		d.leftOut = true
		im.leaveOut(n, d.name, "it is a union").Fix("a mutation that returned it now has a union of its own, with MutationError")
	case interfaceKind:
		d.leftOut = true
		im.leaveOut(n, d.name, "it is an interface").Fix("write fragments on the types themselves")
	case errorKind:
		d.leftOut = true
		im.leaveOut(n, d.name, "it is an error type that names no status").Fix("failures are of type MutationError; to keep this type, declare it under [errors]")
	}
}

func (im *importer) readEnum(d *declared) (ok bool) {
	if !im.understands(d.node, d.name, "name", "description", "values") {
		return false
	}
	e := &artifact.Enum{Name: d.name, Doc: readDoc(d.node)}
	for _, n := range distinct(items(d.node.Get("values")), d.name) {
		v := &artifact.EnumValue{}
		if n.IsString() && names.Valid(n.Text("")) {
			v.Name = n.Text("")
		} else {
			v.Name, v.Doc = nameOf(n), readDoc(n)
			if !im.understands(n, d.name, "name", "description", "deprecated", "deprecation") {
				return false
			}
		}
		v.Label = v.Name
		e.Values = append(e.Values, v)
	}
	im.Mark(e, d.node.Pos)
	im.Enums = append(im.Enums, e)
	return true
}

func (im *importer) readObject(d *declared) (ok bool) {
	n := d.node
	if !im.understands(n, d.name, "name", "description", "fields", "sql_source", "jsonb_column", "requires_role", "is_error", "is_input", "embedded", "relay") {
		return false
	}
	im.omit(n.Get("relay"), "node(id:) for "+d.name, omission{diag.Warning, "give the type a by_id query, and it implements Node with a field nodeId"})
	d.typ = &artifact.Type{Name: d.name, Doc: readDoc(n)}
	im.Mark(d.typ, n.Pos)
	d.typ.Roles, ok = im.requiredRole(n, d.name)
	if d.kind == objectKind {
		for _, member := range distinctFields(children(n.Get("fields")), d.name) {
			ok = im.readField(d, member) && ok
		}
		return ok
	}
	for _, member := range distinct(children(n.Get("fields")), d.name) {
		// Without one of its fields, an input would move the others to the wrong parameters.
		f := im.readArgument(member, d.name, true)
		if f == nil {
			return false
		}
		d.typ.Fields = append(d.typ.Fields, f)
	}
	return ok
}

// readField adds a field to an object type, unless it is left out. It returns false if the whole type must be left out.
func (im *importer) readField(d *declared, n *node) (keepsType bool) {
	f := &artifact.Field{Name: nameOf(n), Doc: readDoc(n)}
	what := d.name + "." + f.Name
	isOpen := im.understands(n, what, "name", "type", "field_type", "nullable", "description", "deprecated", "deprecation", "alias",
		"requires_scope", "on_deny", "authorize", "directives", "vector_distance")
	for _, directive := range n.Get("directives").Items() {
		name := directive.Get("name").Text("")
		switch {
		case name == "deprecated":
			f.Deprecated = directive.Get("arguments").Get("reason").Text(model.DefaultDeprecation)
		case name == "tenant_id" && im.rules.tenantClaim != "":
			d.tenantFields = append(d.tenantFields, n)
		case name == "tenant_id":
			im.withhold(directive, d.name, "its rows belong to tenants, but no setting says which claim names the tenant").
				Fix(`import the TOML file that has [tenancy] mode = "row"`)
			return false
		default:
			isOpen = false
			im.withhold(directive, what, "its directive %q could be a rule of access", name).Fix("if it is not one, remove it and import again")
		}
	}
	if n.Get("authorize").Bool(false) {
		isOpen = false
		im.withhold(n.Get("authorize"), what, "a program decides who may read it").Fix("declare the field with roles")
	}
	if isOpen {
		f.Roles, isOpen = im.requiredScope(n, what)
	}
	if !isOpen || f.Roles != nil {
		d.hidden = append(d.hidden, names.Snake(f.Name))
	}
	switch {
	case !isOpen:
	case n.Get("vector_distance") != nil:
		im.leaveOut(n, what, "it is a distance from a searched vector").Fix("declare a query that calls a function to search by distance")
	default:
		if alias := n.Get("alias"); alias != nil && names.Valid(alias.Text("")) {
			f.Name, f.Keys = alias.Text(""), []string{f.Name}
		}
		f.Type = im.readTypeRef(n, what, false)
		im.Mark(f, n.Pos)
		d.typ.Fields = append(d.typ.Fields, f)
	}
	return true
}

// readArgument reads an argument or a field of an input. It returns nil if its owner must be left out.
func (im *importer) readArgument(n *node, owner string, nullable bool) *artifact.Field {
	f := &artifact.Field{Name: nameOf(n), Doc: readDoc(n)}
	if !im.understands(n, owner, "name", "type", "arg_type", "field_type", "nullable", "required", "default", "default_value", "description",
		"deprecated", "deprecation") {
		return nil
	}
	f.Type = im.readTypeRef(n, owner+"."+f.Name, !n.Get("required").Bool(!nullable))
	im.Mark(f, n.Pos)
	if value := cmp.Or(n.Get("default"), n.Get("default_value")); value != nil {
		var err error
		f.Default, err = json.Marshal(value.JSON())
		if err != nil || holdsNull(value.Value) {
			im.leaveOut(value, owner, "the default of %s cannot be written in a declaration", f.Name).Fix("give the SQL parameter that default instead")
			return nil
		}
	}
	if f.Type.NonNull() && f.Default == nil {
		f.Deprecated = "" // GraphQL forbids it
	}
	return f
}

func holdsNull(value any) bool {
	switch value := value.(type) {
	case []any:
		return slices.ContainsFunc(value, holdsNull)
	case map[string]any:
		for _, member := range value {
			if holdsNull(member) {
				return true
			}
		}
	}
	return value == nil
}

// readTypeRef reads the type of a field or an argument. nullable applies if the declaration does not say.
func (im *importer) readTypeRef(n *node, what string, nullable bool) artifact.TypeRef {
	written := cmp.Or(n.Get("type"), n.Get("field_type"), n.Get("arg_type"))
	ref := artifact.TypeRef(typeText(written))
	if !ref.Valid() {
		cmp.Or(written, n).Bad("%s has no valid type", what).Fix(`write a type such as "String" or "[Post!]"`)
		return "String"
	}
	if !n.Get("nullable").Bool(nullable && !ref.NonNull()) {
		ref = ref.Nullable() + "!"
	} else {
		ref = ref.Nullable()
	}
	return artifact.TypeRef(strings.Replace(string(ref), ref.Named(), im.typeName(ref.Named(), written, what), 1))
}

// typeText returns a type as GraphQL writes it. A compiled schema has tables instead, such as {"List": {"Object": "Post"}}.
func typeText(n *node) string {
	if !n.IsTable() {
		return strings.ReplaceAll(n.Text(""), " ", "")
	}
	entries := n.Entries()
	switch {
	case len(entries) != 1:
		return ""
	case entries[0].Key == "List":
		return "[" + typeText(entries[0]) + "]"
	}
	return typeText(entries[0])
}

// typeName returns what a named type is called here. A scalar that the gateway lacks becomes its base type, or String.
func (im *importer) typeName(name string, at *node, what string) string {
	d := im.types[name]
	switch {
	case d != nil && d.kind != scalarKind:
		return d.name
	case name == "Json":
		return "JSON"
	case im.Reserved(name) && scalar.Lookup(name) != nil || isVector(name):
		return name
	}
	base := "String"
	if d != nil && scalar.Lookup(d.node.Get("base_type").Text("")) != nil {
		base = d.node.Get("base_type").Text("")
	}
	im.change(at, "%s has the type %s, because there is no scalar %s", what, base, name).Fix("change the type of the clients' variables")
	return base
}

func isVector(name string) bool {
	return slices.Contains([]string{"Vector", "HalfVector", "BitVector", "SparseVector"}, name)
}

// isServed reports whether a type was carried over.
func (im *importer) isServed(ref artifact.TypeRef) bool {
	d := im.types[ref.Named()]
	if d == nil {
		return !isVector(ref.Named())
	}
	return !d.leftOut
}

// dropUnservedFields removes the fields whose types were not carried over, and reports whether the type can be kept without them.
func (im *importer) dropUnservedFields(d *declared) bool {
	before := len(d.typ.Fields)
	d.typ.Fields = slices.DeleteFunc(d.typ.Fields, func(f *artifact.Field) bool {
		if !im.isServed(f.Type) {
			im.Warn(f, diag.NotImported, "%s.%s is left out: its type %s is not carried over", d.name, f.Name, f.Type.Named()).
				Fix("declare it with another type, such as JSON")
		}
		return !im.isServed(f.Type)
	})
	if len(d.typ.Fields) == 0 || d.kind == inputKind && len(d.typ.Fields) < before {
		im.leaveOut(d.node, d.name, "it lacks fields that it needs").Fix("declare it yourself")
		return false
	}
	return true
}

// readDoc reads a description and a deprecation.
func readDoc(n *node) artifact.Doc {
	doc := artifact.Doc{Description: dedent(n.Get("description").Text(""))}
	deprecated := cmp.Or(n.Get("deprecated"), n.Get("deprecation"))
	switch {
	case deprecated.IsTable():
		doc.Deprecated = cmp.Or(deprecated.Get("reason").Text(""), model.DefaultDeprecation)
	case deprecated.IsString():
		doc.Deprecated = cmp.Or(deprecated.Text(""), model.DefaultDeprecation)
	case deprecated.Bool(false):
		doc.Deprecated = model.DefaultDeprecation
	}
	return doc
}
