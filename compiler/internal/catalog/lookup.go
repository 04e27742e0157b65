package catalog

import (
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/names"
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

// Functions returns the overloads that name, written as in SQL, refers to. Without any, it returns the nearest, if any.
func (c *Catalog) Functions(name string) (found []*Function, nearest *Object) {
	for _, f := range c.functions.find(name, c.path) {
		hides := func(earlier *Function) bool {
			return slices.EqualFunc(earlier.Params, f.Params, func(a, b Param) bool { return a.Type == b.Type })
		}
		if !slices.ContainsFunc(found, hides) {
			found = append(found, f)
		}
	}
	if found != nil {
		return found, nil
	}
	return nil, c.functions.nearest(name)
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

// fold unquotes an identifier, or lowers it as PostgreSQL does, in ASCII only.
func fold(ident string) string {
	if strings.HasPrefix(ident, `"`) {
		return strings.ReplaceAll(ident[1:len(ident)-1], `""`, `"`)
	}
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, ident)
}
