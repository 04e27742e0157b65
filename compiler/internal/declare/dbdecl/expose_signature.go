package dbdecl

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file decides whether a function's parameters and result can be exposed, and which defaults GraphQL can show.

// isComputed reports whether a function is exposed as a field of the row that it takes first.
func isComputed(fn *catalog.Function) bool {
	return !fn.Volatile && len(fn.Params) > 0 && fn.Params[0].Type.Base().TableRow
}

// isConnection reports whether a function is exposed as a connection, which returns its rows in pages.
func isConnection(fn *catalog.Function) bool {
	return !fn.Volatile && fn.ReturnsSet && fn.Returns.Base().TableRow
}

// argumentParams returns the parameters whose values come from the client.
func argumentParams(fn *catalog.Function) []catalog.Param {
	if isComputed(fn) {
		return fn.Params[1:]
	}
	return fn.Params
}

// connectionArguments lists the arguments of a connection as the runtime compares them: in lower case, without underscores.
var connectionArguments = []string{"first", "last", "before", "after", "filter", "orderby"}

// unsupportedFunction returns why a function cannot be exposed under any name, and how to fix that. It returns "" if it can be.
func (e *exposer) unsupportedFunction(fn *catalog.Function) (why, fix string) {
	const (
		changeOrExclude = "change the function, or add it to exclude"
		renameOrDeclare = "rename the parameter, or declare the function"
	)
	if isComputed(fn) {
		row := fn.Params[0].Type.Base()
		if why := e.unsupportedRow(row); why != "" {
			return "it is computed from " + why, changeOrExclude
		}
		if slices.ContainsFunc(e.relations, func(rel *relation) bool { return rel.OID == row.Relation && rel.partlyReadable }) {
			return "it takes a whole row of " + row.SQL + ", but " + e.catalog.Who() + " may not read every column",
				"grant SELECT on the other columns, or add the function to exclude"
		}
		owner := e.rowTypes[row.Relation][0]
		if !owner.Source.Exposed && owner.Field("id") == nil {
			return owner.Name + " has no field id to find its row by", "declare that field, or add the function to exclude"
		}
	}

	var seen []string
	for i, p := range argumentParams(fn) {
		name, why := e.argumentName(p, i), e.unsupportedType(p.Type)
		switch {
		case why != "":
			return "it takes " + why, changeOrExclude
		case isHasuraSession(fn, p):
			return "its parameter " + p.Name + " looks like Hasura's session, and a client could pass any user's",
				"remove the parameter, and read the caller's claims with current_setting"
		case !validName(name) || slices.Contains(seen, name):
			return "its parameter " + p.Name + " does not give a valid, distinct GraphQL name", renameOrDeclare
		case isConnection(fn) && slices.Contains(connectionArguments, strings.ToLower(strings.ReplaceAll(name, "_", ""))):
			return "its parameter " + p.Name + " clashes with an argument of its connection", renameOrDeclare
		case e.settings.MutationForm == "relay" && fn.Volatile && name == artifact.ClientMutationID:
			return "its parameter " + p.Name + " clashes with " + name, "rename the parameter"
		}
		seen = append(seen, name)
	}

	returns := fn.Returns.Base().Builtin()
	switch {
	case fn.ReturnsMutationResponse() && !fn.Volatile:
		return "it returns mutation_response, but is not VOLATILE and so cannot write", "make it VOLATILE, or add it to exclude"
	case fn.ReturnsMutationResponse(), returns == "void" && !fn.ReturnsSet:
	case returns == "record" && fn.Out != nil:
		why = e.unsupportedColumns(fn.Out)
	default:
		why = e.unsupportedType(fn.Returns)
	}
	if why != "" {
		return "it returns " + why, "declare the function with the type that it returns, or add it to exclude"
	}
	return "", ""
}

// isHasuraSession reports whether a parameter is one that Hasura would fill with the caller's session variables. It can have
// any name, so any JSON parameter of a function that mentions such a variable counts.
func isHasuraSession(fn *catalog.Function, p catalog.Param) bool {
	isJSON := strings.HasPrefix(p.Type.Base().Builtin(), "json")
	return isJSON && (strings.Contains(p.Name, "hasura_session") || strings.Contains(strings.ToLower(body.Read(fn).Source), "x-hasura-"))
}

// unsupportedType describes the part of a type that cannot be exposed. It returns "" if all of it can be.
func (e *exposer) unsupportedType(t *catalog.Type) string {
	inner := t.Innermost()
	switch {
	case inner.Kind == "p":
		return t.Display + ", which is a pseudo-type"
	case inner.Elem() != nil:
		return t.Display + ", which is an array of arrays"
	case inner.TableRow:
		return e.unsupportedRow(inner)
	case inner.Kind == "c":
		return e.unsupportedColumns(inner.Columns())
	}
	return ""
}

// unsupportedRow is unsupportedType for a relation's row type. Exactly one type must read the relation, so that a function
// cannot reveal a relation that the project left out.
func (e *exposer) unsupportedRow(t *catalog.Type) string {
	switch len(e.rowTypes[t.Relation]) {
	case 0:
		return "a row of " + t.SQL + ", which is neither exposed nor declared"
	case 1:
		return ""
	}
	return "a row of " + t.SQL + ", which several types read"
}

func (e *exposer) unsupportedColumns(columns []catalog.Column) string {
	if columns == nil {
		return "a composite without attributes"
	}
	var seen []string
	for _, c := range columns {
		name := e.fieldName(c.Name)
		if !validName(name) || slices.Contains(seen, name) {
			return "a column " + c.Name + " that does not give a valid, distinct GraphQL name"
		}
		if why := e.unsupportedType(c.Type); why != "" {
			return why
		}
		seen = append(seen, name)
	}
	return ""
}

// argumentDefault converts v, a parameter's constant default, to the default of an argument of type t. sqlType is the
// parameter's innermost type. It returns nil if there is no default, or if GraphQL cannot express exactly that value.
func (e *exposer) argumentDefault(v gjson.Result, t artifact.TypeRef, sqlType *catalog.Type) []byte {
	enum, s := e.enum(t.Named()), scalar.Lookup(t.Named())
	switch {
	case !v.Exists() || t.IsList() && !v.IsArray():
		return nil
	case v.Type == gjson.Null && t == "JSON":
		return nil // JSON's null would be sent as SQL's NULL
	case v.Type == gjson.Null:
		return []byte("null")
	case t.IsList():
		var items [][]byte
		for _, element := range v.Array() {
			item := e.argumentDefault(element, t.Elem(), sqlType)
			if item == nil {
				return nil
			}
			items = append(items, item)
		}
		return slices.Concat([]byte("["), bytes.Join(items, []byte(",")), []byte("]"))
	case enum != nil && sqlType.Kind == "e":
		i := slices.IndexFunc(enum.Values, func(value *artifact.EnumValue) bool { return names.EnumValue(value.Label) == names.EnumValue(v.Str) })
		return scalar.AppendQuoted(nil, enum.Values[i].Name)
	case s == nil || s.Spatial() || !keysAreNames(v) || sqlType.Kind == "c" || sqlType.Name == "hstore":
		return nil
	case sqlType.Name == "json":
		return nil // a json value keeps its white space, which the default would lose
	}

	literal, err := input.FromJSON(v.Raw)
	if err == nil {
		_, err = (&input.Coercer{JSON: true}).Value(literal, ast.NamedType(s.Name, nil))
	}
	if err != nil {
		return nil
	}
	// Quote a BigInt or Decimal, as responses do, because many clients would read a bare number as a float.
	if s.Quoted {
		return scalar.AppendQuoted(nil, v.Raw)
	}
	return []byte(v.Raw)
}

// keysAreNames reports whether every key in a JSON value is a GraphQL name, as it must be in a GraphQL literal.
func keysAreNames(v gjson.Result) bool {
	if v.Type != gjson.JSON {
		return true
	}
	for key, item := range v.ForEach {
		if v.IsObject() && !names.Valid(key.Str) || !keysAreNames(item) {
			return false
		}
	}
	return true
}
