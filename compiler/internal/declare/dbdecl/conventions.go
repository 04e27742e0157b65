package dbdecl

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// conventions are the choices that exposing and drafting make differently. An exposed schema is served as it is, so it
// stays close to the database. A draft is edited by a person, so it looks like declarations that were written by hand.
type conventions interface {
	// position returns the position to record for the next declaration.
	position() diag.Pos

	// typeName returns the GraphQL name for an enum or a composite type. The name may be invalid or taken.
	typeName(sqlName string) string
	// inputName returns the name of the input for a composite type whose object type would be called typeName.
	inputName(typeName string) string
	// recordName returns the name of the object type for the OUT parameters of an operation's function.
	recordName(operation string) string
	// unusedName returns name, changed if necessary so that it is not taken.
	unusedName(name string, taken func(string) bool) string
	// isReserved reports whether a composite type must not take this name, even though no type has it yet.
	isReserved(name string) bool

	// scalar returns the GraphQL scalar for a base type.
	scalar(t *catalog.Type) string
	// description returns the description for a composite type that has this comment.
	description(comment string) string
	// attribute returns the field for an attribute of a composite type, without its type. It returns nil to skip the attribute.
	attribute(owner *artifact.Type, c catalog.Column) *artifact.Field
	// argument returns the next argument of op, which is for the function's parameter i, without its type.
	argument(op *artifact.Operation, fn *catalog.Function, i int) (arg *artifact.Field, required bool)
}

// The conventions for an exposed schema.

func (e *exposer) position() diag.Pos { return e.settings.Pos }

// fieldName returns the GraphQL name for a column, a parameter, a function or a relationship. It may be invalid.
func (e *exposer) fieldName(sqlName string) string {
	if e.Policy.HasuraNames {
		return sqlName
	}
	return names.Camel(sqlName)
}

func (e *exposer) typeName(sqlName string) string {
	if e.Policy.HasuraNames {
		return sqlName
	}
	return names.Pascal(sqlName)
}

func (e *exposer) inputName(typeName string) string {
	return e.Suffixed(strings.TrimRight(typeName, "_"), "Input")
}

func (*exposer) recordName(operation string) string { return names.Pascal(operation) + "Record" }

func (*exposer) unusedName(name string, taken func(string) bool) string {
	for taken(name) {
		name += "_"
	}
	return name
}

// queryType matches the types that are generated for queries, in snake_case. Its group is the type that they are generated for.
var queryType = regexp.MustCompile(`^(?:node|page_info|cursor|order_by|(.+?)_(?:connection|edge|aggregate|aggregate_fields|group|group_key|bool_exp|order_by|select_column))$`)

// isReserved reserves the names of the types that will be generated for queries, so that adding a function to the
// database does not rename one of them.
func (e *exposer) isReserved(name string) bool {
	match := queryType.FindStringSubmatch(names.Snake(name))
	if match == nil || strings.HasSuffix(name, "_") {
		return false
	}
	base := match[1]
	return base == "" || slices.ContainsFunc(e.Types, func(t *artifact.Type) bool { return t.Source != nil && names.Snake(t.Name) == base })
}

func (*exposer) scalar(t *catalog.Type) string {
	return cmp.Or(scalar.ForExtension(t.Name), scalar.ForSQL(t.Name)).Name
}

func (*exposer) description(comment string) string { return strings.TrimSpace(comment) }

// attribute skips a column that cannot be served. Only a table's row type can have one, because a function that uses
// any other composite type with such an attribute is not exposed.
func (e *exposer) attribute(owner *artifact.Type, c catalog.Column) *artifact.Field {
	f := e.columnField(c)
	if !validName(f.Name) || owner.Field(f.Name) != nil || e.unsupportedType(c.Type) != "" {
		return nil
	}
	return f
}

func (e *exposer) argument(op *artifact.Operation, fn *catalog.Function, i int) (*artifact.Field, bool) {
	p := fn.Params[i]
	required := !p.HasDefault && (e.settings.StrictFunctions || fn.Strict) || fn.Strict && p.DefaultsToNull()
	return &artifact.Field{Name: e.argumentName(p, len(op.Args)), Param: byPosition(i)}, required
}

// argumentName returns the name of the argument for p, which is the operation's nth argument, counting from 0.
func (e *exposer) argumentName(p catalog.Param, n int) string {
	return e.fieldName(cmp.Or(p.Name, "arg"+strconv.Itoa(n)))
}

// The conventions for a draft.

// position numbers the declarations, so that they are printed in the order in which they were drafted.
func (d *drafter) position() diag.Pos {
	d.count++
	return diag.Pos{Line: d.count}
}

// fieldName returns the GraphQL name for a key, a column, a parameter or a function, or "" if that name would be invalid.
// It drops leading underscores, which an exported Go name cannot have.
func (*drafter) fieldName(sqlName string) string {
	name := names.Camel(strings.TrimLeft(sqlName, "_"))
	if !names.Valid(name) {
		return ""
	}
	return name
}

func (d *drafter) typeName(sqlName string) string { return names.Pascal(d.fieldName(sqlName)) }

func (*drafter) inputName(typeName string) string {
	return strings.TrimSuffix(typeName, "Input") + "Input"
}

func (*drafter) recordName(operation string) string { return names.Pascal(operation) + "Row" }

func (*drafter) unusedName(name string, taken func(string) bool) string {
	return model.Numbered(name, taken)
}

func (*drafter) isReserved(string) bool { return false }

func (*drafter) scalar(t *catalog.Type) string {
	if t.Builtin() == "uuid" {
		return "ID"
	}
	return scalar.ForSQL(t.Builtin()).Name
}

func (*drafter) description(string) string { return "" }

func (d *drafter) attribute(owner *artifact.Type, c catalog.Column) *artifact.Field {
	return d.newField(owner, c.Name)
}

// argument drops the prefix p_. It names the parameter only where the compiler might not find it by the argument's name.
func (d *drafter) argument(op *artifact.Operation, fn *catalog.Function, i int) (*artifact.Field, bool) {
	p := fn.Params[i]
	bare := strings.TrimPrefix(p.Name, "p_")
	name := cmp.Or(d.fieldName(bare), "arg"+strconv.Itoa(i+1))
	arg := &artifact.Field{Name: model.Numbered(name, func(name string) bool { return op.Arg(name) != nil })}
	if names.Snake(arg.Name) != bare || p.Type.Base().Kind == "c" {
		arg.Param = byPosition(i)
	}
	return arg, !p.HasDefault
}

// byPosition returns the value of the option param that names the function's parameter i.
func byPosition(i int) string { return "$" + strconv.Itoa(i+1) }
