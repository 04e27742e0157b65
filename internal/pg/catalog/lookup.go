package catalog

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// A namespace holds objects by their unqualified name.
type namespace[T interface{ object() *Object }] map[string][]T

func (ns namespace[T]) add(o T) { ns[o.object().Name] = append(ns[o.object().Name], o) }

// find returns what the name means to PostgreSQL, nearest on the search path first.
func (ns namespace[T]) find(text string, path []string) []T {
	schema, name := parseName(text)
	if schema != "" {
		path = []string{schema}
	}
	var found []T
	for _, schema := range path {
		for _, o := range ns[name] {
			if o.object().Schema == schema {
				found = append(found, o)
			}
		}
	}
	return found
}

// nearest returns the object that a name which was not found most likely meant, perhaps in another schema.
func (ns namespace[T]) nearest(text string) *Object {
	_, name := parseName(text)
	if ns[name] == nil {
		var all []string
		for candidate := range ns {
			all = append(all, candidate)
		}
		name = names.Nearest(name, all)
	}
	if ns[name] == nil {
		return nil
	}
	return ns[name][0].object()
}

// Relation returns the relation that name, written as in SQL, refers to. Without one, it returns the nearest, if any.
func (c *Catalog) Relation(name string) (found *Relation, nearest *Object) {
	if all := c.relations.find(name, c.path); all != nil {
		return all[0], nil
	}
	return nil, c.relations.nearest(name)
}

// Composite is Relation for a composite type.
func (c *Catalog) Composite(name string) (found *Type, nearest *Object) {
	if all := c.composites.find(name, c.path); all != nil {
		return all[0], nil
	}
	return nil, c.composites.nearest(name)
}

// Functions returns the overloads that a name refers to, or the one that a signature does, either written as in SQL.
// Without any, it returns the nearest, if any. Schemas, if given, stand for the search path.
func (c *Catalog) Functions(ctx context.Context, text string, schemas ...string) (found []*Function, nearest *Object, err error) {
	name, arguments := text, ""
	if m := signature.FindStringSubmatch(text); m != nil {
		name, arguments = m[1], m[2]
	}
	if schemas == nil {
		schemas = c.path
	}
	for _, f := range c.functions.find(name, schemas) {
		hides := func(earlier *Function) bool {
			return slices.EqualFunc(earlier.Params, f.Params, func(a, b Param) bool { return a.Type == b.Type })
		}
		takes, err := c.takes(ctx, f, arguments)
		if err != nil {
			return nil, nil, err
		}
		if takes && !slices.ContainsFunc(found, hides) {
			found = append(found, f)
		}
	}
	if found != nil {
		return found, nil, nil
	}
	return nil, c.functions.nearest(name), nil
}

var signature = regexp.MustCompile(`^((?:"[^"]*"|[^"(])+)(\(.*\))\s*$`)

// takes reports whether arguments, if there are any, are the function's: as we print them, or as types in any spelling.
func (c *Catalog) takes(ctx context.Context, f *Function, arguments string) (same bool, err error) {
	tight := func(s string) string { return strings.Join(strings.Fields(s), "") }
	if arguments == "" || tight(f.SQL+arguments) == tight(f.Signature) {
		return true, nil
	}
	_, err = c.aside(ctx, c.using(f.Schema), func(rows pgx.Rows) error { return rows.Scan(&same) }, `SELECT coalesce(to_regprocedure($1)::oid = $2, false)`, f.SQL+arguments, f.OID)
	return same, err
}

// Short returns the shortest way to write an object's name.
func (c *Catalog) Short(o *Object) string {
	if slices.Contains(c.path, o.Schema) {
		return strings.TrimPrefix(o.SQL, o.SchemaSQL+".")
	}
	return o.SQL
}

const identifier = `("(?:[^"]|"")+"|[^".\s]+)`

var qualifiedName = regexp.MustCompile(`^\s*(?:` + identifier + `\s*\.\s*)?` + identifier + `\s*$`)

// parseName splits [schema.]name. A malformed one comes back whole, and so is not found.
func parseName(text string) (schema, name string) {
	m := qualifiedName.FindStringSubmatch(text)
	if m == nil {
		return "", text
	}
	return fold(m[1]), fold(m[2])
}

// fold unquotes an identifier, or lowers it.
func fold(ident string) string {
	if strings.HasPrefix(ident, `"`) {
		return strings.ReplaceAll(ident[1:len(ident)-1], `""`, `"`)
	}
	return names.Fold(ident)
}
