package catalog

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// TypesNamed returns the types of an unqualified name in all schemas. The caller must not modify the slice.
func (c *Catalog) TypesNamed(name string) []*Type { return c.typeNames.byName[name] }

// RelationsNamed returns the relations of an unqualified name in all schemas, sorted by schema. The caller must not modify the slice.
func (c *Catalog) RelationsNamed(name string) []*Relation { return c.relationNames.byName[name] }

// FunctionsNamed returns the functions of an unqualified name in all schemas, sorted by schema. It leaves out PostgreSQL's own.
// The caller must not modify the slice.
func (c *Catalog) FunctionsNamed(name string) []*Function { return c.functionNames.byName[name] }

// RelationBySQL returns the table or view whose field SQL is exactly the given name, or nil.
func (c *Catalog) RelationBySQL(sql string) *Relation {
	_, name := parseName(sql)
	for _, rel := range c.RelationsNamed(name) {
		if rel.SQL == sql && rel.IsTableOrView() {
			return rel
		}
	}
	return nil
}

// FunctionsBySQL returns the functions whose field SQL is exactly the given name. It leaves out PostgreSQL's own.
func (c *Catalog) FunctionsBySQL(sql string) []*Function {
	_, name := parseName(sql)
	return slices.DeleteFunc(slices.Clone(c.FunctionsNamed(name)), func(f *Function) bool { return f.SQL != sql })
}

// RelationsIn returns the tables and views in some schemas, in the order of those schemas and then by name.
func (c *Catalog) RelationsIn(schemas ...string) []*Relation {
	var found []*Relation
	for _, rel := range c.sortedRelations {
		if rel.IsTableOrView() && slices.Contains(schemas, rel.Schema) {
			found = append(found, rel)
		}
	}
	slices.SortStableFunc(found, func(a, b *Relation) int { return slices.Index(schemas, a.Schema) - slices.Index(schemas, b.Schema) })
	return found
}

// FunctionsIn returns the functions, procedures and aggregates in a schema, sorted by name and arguments. It leaves out the trigger
// functions of a change capture, and returns nothing for a system schema.
func (c *Catalog) FunctionsIn(schema string) []*Function {
	var found []*Function
	for _, f := range c.sortedFunctions {
		if f.Schema == schema && !IsSystemSchema(schema) && !c.isCaptureTrigger(f) {
			found = append(found, f)
		}
	}
	return found
}

// FindRelation returns the table or view that a name refers to. The name is written as in SQL, with or without a schema.
// If there is none, it returns the one that was most likely meant, if any. It does not look in system schemas.
func (c *Catalog) FindRelation(name string) (found *Relation, nearest *Object) {
	if all := c.relationNames.find(name, c.lookupPath); all != nil {
		return all[0], nil
	}
	return nil, c.relationNames.nearest(name)
}

// FindComposite is like [Catalog.FindRelation] for a composite type, which may be the row type of a table.
func (c *Catalog) FindComposite(name string) (found *Type, nearest *Object) {
	if all := c.typeNames.find(name, c.lookupPath); all != nil {
		return all[0], nil
	}
	return nil, c.typeNames.nearest(name)
}

// FindFunctions returns the overloads that a name refers to, or the one that a signature such as f(int) refers to. If there are
// none, it returns the function that was most likely meant, if any. schemas, if given, replace the search path.
func (c *Catalog) FindFunctions(ctx context.Context, text string, schemas ...string) (found []*Function, nearest *Object, err error) {
	name, arguments := text, ""
	if m := signature.FindStringSubmatch(text); m != nil {
		name, arguments = m[1], m[2]
	}
	if schemas == nil {
		schemas = c.lookupPath
	}
	for _, f := range c.functionNames.find(name, schemas) {
		matches, err := c.hasArguments(ctx, f, arguments)
		if err != nil {
			return nil, nil, err
		}
		if matches {
			found = append(found, f)
		}
	}
	if found != nil {
		return WithoutHidden(found), nil, nil
	}
	return nil, c.functionNames.nearest(name), nil
}

// Overloads returns the plain functions that have the same schema and name as f, including f.
func (f *Function) Overloads() []*Function { return f.catalog.functionNames.find(f.SQL, nil) }

var signature = regexp.MustCompile(`^((?:"[^"]*"|[^"(])+)(\(.*\))\s*$`)

// hasArguments reports whether a list of arguments in parentheses is the function's. The list may be written as in Signature,
// or as types in any spelling. An empty string matches every function.
func (c *Catalog) hasArguments(ctx context.Context, f *Function, arguments string) (same bool, err error) {
	withoutSpaces := func(s string) string { return strings.Join(strings.Fields(s), "") }
	if arguments == "" || withoutSpaces(f.SQL+arguments) == withoutSpaces(f.Signature) {
		return true, nil
	}
	const sql = `SELECT coalesce(to_regprocedure($1)::oid = $2, false)`
	_, err = c.attempt(ctx, c.setRoleFor(f.Schema), query{sql: sql, args: []any{f.SQL + arguments, f.OID}, dest: []any{&same}})
	return same, err
}

// Short returns an object's name as SQL, without its schema if that is on the search path.
func (c *Catalog) Short(o *Object) string {
	if slices.Contains(c.lookupPath, o.Schema) {
		return strings.TrimPrefix(o.SQL, o.SchemaSQL+".")
	}
	return o.SQL
}

// isCaptureTrigger reports whether f is a trigger function of a change capture. Nobody declares those, and they can outnumber
// all other functions.
func (c *Catalog) isCaptureTrigger(f *Function) bool {
	return c.captureSchemas[f.Schema] && f.Returns.Builtin() == "trigger"
}

// indexNames sorts what Load has read, and indexes it by name.
func (c *Catalog) indexNames() {
	byName := func(a, b *Object) int { return cmp.Or(cmp.Compare(a.Schema, b.Schema), cmp.Compare(a.Name, b.Name)) }
	c.sortedRelations = slices.SortedFunc(maps.Values(c.relations), func(a, b *Relation) int { return byName(&a.Object, &b.Object) })
	c.sortedFunctions = slices.SortedFunc(maps.Values(c.functions), func(a, b *Function) int {
		return cmp.Or(byName(&a.Object, &b.Object), cmp.Compare(strings.TrimSuffix(a.Signature, ")"), strings.TrimSuffix(b.Signature, ")")))
	})
	types := slices.SortedFunc(maps.Values(c.types), func(a, b *Type) int { return cmp.Compare(a.OID, b.OID) })

	c.typeNames = newNameIndex(types, func(t *Type) bool { return t.Kind == "c" })
	c.relationNames = newNameIndex(c.sortedRelations, func(r *Relation) bool { return r.IsTableOrView() && !IsSystemSchema(r.Schema) })
	c.functionNames = newNameIndex(c.sortedFunctions, func(f *Function) bool {
		return f.Kind == "f" && !IsSystemSchema(f.Schema) && !c.isCaptureTrigger(f)
	})
	c.captureSchemas = map[string]bool{}
	for _, f := range c.FunctionsNamed("manifest") {
		c.captureSchemas[f.Schema] = true
	}
}

// A nameIndex holds objects by their unqualified name.
type nameIndex[T interface{ object() *Object }] struct {
	byName     map[string][]T
	declarable func(T) bool // find and nearest consider only the objects that a declaration can name
}

func newNameIndex[T interface{ object() *Object }](objects []T, declarable func(T) bool) nameIndex[T] {
	byName := make(map[string][]T, len(objects))
	for _, o := range objects {
		byName[o.object().Name] = append(byName[o.object().Name], o)
	}
	return nameIndex[T]{byName, declarable}
}

// find returns the objects that a name can refer to, in the order of the search path.
func (ix nameIndex[T]) find(text string, path []string) []T {
	schema, name := parseName(text)
	if schema != "" {
		path = []string{schema}
	}
	var found []T
	for _, o := range inSchemas(ix.byName[name], path) {
		if ix.declarable(o) {
			found = append(found, o)
		}
	}
	return found
}

// nearest returns an object of the same name in any schema, or else the one whose name is most similar, or else nil.
func (ix nameIndex[T]) nearest(text string) *Object {
	first := func(name string) *Object {
		if i := slices.IndexFunc(ix.byName[name], ix.declarable); i >= 0 {
			return ix.byName[name][i].object()
		}
		return nil
	}
	_, name := parseName(text)
	if same := first(name); same != nil {
		return same
	}
	var candidates []string
	for candidate := range ix.byName {
		if first(candidate) != nil {
			candidates = append(candidates, candidate)
		}
	}
	return first(names.Nearest(name, candidates))
}

const identifier = `("(?:[^"]|"")+"|[^".\s]+)`

var qualifiedName = regexp.MustCompile(`^\s*(?:` + identifier + `\s*\.\s*)?` + identifier + `\s*$`)

// parseName splits [schema.]name. It returns a malformed name unchanged, which then matches no object.
func parseName(text string) (schema, name string) {
	m := qualifiedName.FindStringSubmatch(text)
	if m == nil {
		return "", text
	}
	return foldIdentifier(m[1]), foldIdentifier(m[2])
}

// foldIdentifier removes the quotes of a quoted identifier, and folds any other to lower case.
func foldIdentifier(ident string) string {
	if strings.HasPrefix(ident, `"`) {
		return strings.ReplaceAll(ident[1:len(ident)-1], `""`, `"`)
	}
	return names.Fold(ident)
}

var plainIdentifier = regexp.MustCompile(`^[a-z_][a-z0-9_]*$`)

// Sibling returns the name and the qualified SQL of another object in o's schema, which need not exist. text is a name as a
// declaration gives it. It reports false if text names another schema.
func (o *Object) Sibling(text string) (name, sql string, ok bool) {
	schema, name := parseName(text)
	quoted := name
	if !plainIdentifier.MatchString(name) {
		quoted = quote.Identifier(name)
	}
	return name, o.SchemaSQL + "." + quoted, schema == "" || schema == o.Schema
}
