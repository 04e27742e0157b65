package importdecl

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// operationMembers are the members that queries and mutations share. Those of TOML are return_array and args.
var operationMembers = []string{"name", "description", "deprecated", "deprecation", "return_type", "returns_list", "return_array", "nullable",
	"arguments", "args", "sql_source", "requires_role", "requires_actor", "inject_params", "inject", "rest"}

// sqlName matches the names that FraiseQL accepts for a view or a function.
var sqlName = regexp.MustCompile(`^[A-Za-z_]\w*(\.[A-Za-z_]\w*){0,2}$`)

// An operation is a query or a mutation that is being read.
type operation struct {
	*artifact.Operation
	node   *node
	result *declared
}

func (im *importer) readOperations() {
	read := func(section string, count *Count, add func(*operation) bool, members ...string) {
		seen := namespace{}
		for _, n := range im.declarations(section) {
			count.Found++
			name := im.operationName(n)
			if !seen.declare(name, n, name) {
				continue
			}
			if op := im.readOperation(n, name, section, members); op != nil && add(op) {
				count.Carried++
				im.checkTenancy(op, section)
			}
		}
	}
	im.chooseViews()
	read("queries", &im.QueryCount, im.addQuery, "auto_params", "jsonb_column", "relay")
	read("mutations", &im.MutationCount, im.addMutation, "operation", "input_style", "cascade")
	if len(im.Mutations) > 0 {
		im.Findings.Add(diag.Note, im.Pos(im.Mutations[0]), diag.ImportedAs, "a mutation whose function returns mutation_response has a union as its result").
			Fix("its clients select `... on %s { entity { … } }` and `... on MutationError { message }`", im.Mutations[0].SuccessType())
	}
	if slices.ContainsFunc(im.Mutations, func(op *artifact.Operation) bool { return op.Cascade }) {
		im.addEntitySources()
	}
}

// operationName returns what clients call an operation.
func (im *importer) operationName(n *node) string {
	name := nameOf(n)
	if im.camelCase && strings.Contains(strings.Trim(name, "_"), "_") {
		return names.Camel(name)
	}
	return name
}

// readOperation reads what queries and mutations have in common. It returns nil if the operation is left out.
func (im *importer) readOperation(n *node, name, section string, members []string) *operation {
	op := &operation{Operation: &artifact.Operation{Name: name, Doc: readDoc(n)}, node: n}
	if !im.understands(n, op.Name, slices.Concat(operationMembers, members)...) || !im.readResult(op) || !im.readAccess(op) {
		return nil
	}
	for _, member := range distinct(items(cmp.Or(n.Get("arguments"), n.Get("args"))), op.Name) {
		arg := im.readArgument(member, op.Name, n.Get("args") != nil)
		if arg == nil {
			return nil
		}
		if !im.isServed(arg.Type) {
			im.leaveOut(member, op.Name, "the type %s of its argument %s is not carried over", arg.Type.Named(), arg.Name).Fix("declare both yourself")
			return nil
		}
		op.Args = append(op.Args, arg)
	}
	for _, i := range im.injections(n, section, op.result) {
		sharesKey := func(arg *artifact.Field) bool { return names.Snake(arg.Name) == names.Snake(i.name) }
		isTaken := op.Arg(i.name) != nil || section == "mutations" && im.camelCase && slices.ContainsFunc(op.Args, sharesKey)
		if i.claim == "" || !names.Valid(i.name) || isTaken {
			im.withhold(i.at, op.Name, "its argument %q cannot be injected", i.name).Fix(`give it a name of its own and a claim, as in tenant_id = "jwt:tenant_id"`)
			return nil
		}
		im.needToken(i.at)
		op.Args = append(op.Args, &artifact.Field{Name: i.name, Type: "ID!", Inject: "jwt:" + i.claim})
	}
	im.Mark(op.Operation, n.Pos)
	return op
}

// readResult reads what an operation returns. For a union, that is its one member that is not an error.
func (im *importer) readResult(op *operation) (ok bool) {
	n := op.node
	written := artifact.TypeRef(strings.ReplaceAll(n.Get("return_type").Text(""), " ", ""))
	if !written.Valid() {
		n.Bad("%s has no valid return_type", op.Name).Fix("name a type")
		return false
	}
	name := written.Named()
	if union := im.types[name]; union != nil && union.kind == unionKind {
		members := slices.DeleteFunc(union.node.Get("member_types").Strings(), func(member string) bool {
			return im.types[member] != nil && im.types[member].kind == errorKind
		})
		if len(members) == 1 && im.types[members[0]] != nil {
			name = members[0]
		}
	}
	op.result = cmp.Or(im.types[name], &declared{kind: scalarKind})
	if !im.isServed(artifact.TypeRef(name)) || im.types[name] == nil && name != "Json" && scalar.Lookup(name) == nil {
		im.leaveOut(n, op.Name, "its type %s is not carried over", name).Fix("declare both yourself")
		return false
	}
	op.Returns = artifact.TypeRef(im.typeName(name, n, op.Name))
	isList := cmp.Or(n.Get("returns_list"), n.Get("return_array")).Bool(false) || written.IsList()
	if isList {
		op.Returns = "[" + op.Returns + "!]"
	}
	if !n.Get("nullable").Bool(!isList) {
		op.Returns += "!"
	}
	return true
}

// readAccess reads who may use an operation. Without a role of its own, it has that of its result.
func (im *importer) readAccess(op *operation) (ok bool) {
	if actors := op.node.Get("requires_actor"); isSet(actors) {
		im.withhold(actors, op.Name, "it is only for some kinds of actor").Fix("give those actors a role, and declare it with that role")
		return false
	}
	op.Roles, ok = im.requiredRole(op.node, op.Name)
	t := op.result.typ
	switch {
	case !ok || t == nil || t.Roles == nil:
	case op.Roles == nil:
		op.Roles = t.Roles
	case !slices.Equal(op.Roles, t.Roles):
		im.withhold(op.node, op.Name, "it needs both of the roles %s and %s, but a request has only one", op.Roles[0], t.Roles[0]).
			Fix("declare it with a role for the callers who have both")
		return false
	}
	return ok
}

// addMutation declares a mutation. FraiseQL passes the arguments by position, so each names its parameter by number.
func (im *importer) addMutation(op *operation) bool {
	n := op.node
	op.Call.Function = n.Get("sql_source").Text("")
	if !sqlName.MatchString(op.Call.Function) {
		im.leaveOut(n, op.Name, "it names no function").Fix("give it a sql_source, or write it as a Go resolver")
		return false
	}
	im.AddMutation(op.Operation, strconv.FormatBool(n.Get("cascade").Bool(false)))
	op.Kind = mutationKind(n.Get("operation"))

	passed := op.Args
	if input := im.flattenedInput(op); input != nil {
		passed = slices.Concat(input.Fields, op.Args[1:])
	}
	for i, f := range passed {
		f.Param = "$" + strconv.Itoa(i+1)
	}
	im.readRoute(n.Get("rest"), op.Name, "POST")
	return true
}

// mutationKind reads the member operation. A compiled schema has a table there, such as {"Insert": {"table": "users"}}.
func mutationKind(n *node) artifact.Kind {
	if n.IsTable() && len(n.Entries()) == 1 {
		n = new(*n.Entries()[0])
		n.Value = n.Key
	}
	return artifact.Kind(strings.Replace(n.OneOf("CUSTOM", "CREATE", "INSERT", "UPDATE", "DELETE"), "INSERT", "CREATE", 1))
}

// flattenedInput returns the input whose fields FraiseQL passes as separate parameters, or nil. It does so for a sole argument
// called input, unless the mutation updates or asks for JSON.
func (im *importer) flattenedInput(op *operation) *artifact.Type {
	isWhole := op.node.Get("input_style").OneOf("flatten", "jsonb") == "jsonb" || op.Kind == artifact.Update
	isSole := len(op.Args) == 1 || len(op.Args) > 1 && op.Args[1].Inject != ""
	if isWhole || !isSole || op.Args[0].Name != "input" || op.Args[0].Type.IsList() {
		return nil
	}
	if d := im.types[op.Args[0].Type.Named()]; d != nil && d.kind == inputKind {
		return d.typ
	}
	return nil
}
