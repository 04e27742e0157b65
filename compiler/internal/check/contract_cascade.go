package check

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/cascade"
	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/values/names"
)

// This file checks a hand-written cascade for what [cascade.Parse] and the runtime would drop from it.

const truncated = "so every cascade with it would be truncated"

var cascadeSections = []string{"updated", "deleted", "invalidations", "metadata"}

func (c *checker) checkCascade(at bodyLine, sh *shape.Shape) {
	for _, whole := range c.cascadeParts(at, sh, shape.Object, "the cascade") {
		for _, name := range slices.Sorted(maps.Keys(whole.Keys)) {
			c.checkSection(at.where(whole), name, whole.Keys[name])
		}
	}
}

// cascadeParts returns the choices of a part of a cascade that are of the right kind, and reports the others.
func (c *checker) cascadeParts(at bodyLine, sh *shape.Shape, kind shape.Kind, what string) (right []*shape.Shape) {
	for _, choice := range certain(sh) {
		if choice.Kinds&kind != 0 {
			right = append(right, choice)
			continue
		}
		c.warnInBody(at.where(choice), diag.MalformedCascade, "%s is %s and not %s, %s", what, choice.Kinds, kind, truncated).
			Fix("build it with cascade_created, cascade_updated, cascade_deleted and cascade_invalidate")
	}
	return right
}

func (c *checker) checkSection(at bodyLine, name string, section *shape.Shape) {
	if name == "metadata" || section != nil && section.Kinds == 0 {
		return
	}
	if !slices.Contains(cascadeSections, name) {
		choices := append(section.Each(), nil)
		c.warnInBody(at.where(choices[0]), diag.MalformedCascade, "a cascade has no section %q, %s", name, truncated).
			Fix("use one of: %s; a created entity goes under updated", strings.Join(cascadeSections, ", "))
		return
	}
	for _, list := range c.cascadeParts(at, section, shape.Array, "the section "+name) {
		for _, item := range c.cascadeParts(at.where(list), list.Elem, shape.Object, "an item of "+name) {
			if name == "invalidations" {
				c.checkHint(at.where(item), item)
			} else {
				c.checkEntry(at.where(item), item, name == "deleted")
			}
		}
	}
}

func (c *checker) checkEntry(at bodyLine, entry *shape.Shape, isDeleted bool) {
	typenames := entry.Key("__typename", "typename")
	c.requireMember(at, entry, "an entry", "__typename", "typename")
	c.requireMember(at, entry, "an entry", "id")
	if isDeleted {
		checkWord(c, at, entry, "operation", cascade.Deleted)
	} else {
		checkWord(c, at, entry, "operation", cascade.Updated, cascade.Created)
	}

	for _, choice := range certain(typenames) {
		name, isLiteral := choice.Literal()
		t := c.index.Types[name]
		switch {
		case !isLiteral:
		case t == nil || t.Source == nil:
			c.reportTypename(at.where(choice), name)
		case len(typenames.Each()) == 1:
			c.checkEntryEntity(at, t, entry.Key("entity"), isDeleted)
		}
	}
}

func (c *checker) reportTypename(at bodyLine, name string) {
	var sourced []string
	for _, s := range c.sources {
		sourced = append(sourced, s.typ.Name)
	}
	// Under an artifact, the type may be one that the next release declares.
	isError := c.compiled == nil || names.Misspelled(name, sourced) != ""
	c.reportInBody(isError, at, diag.UnknownInCascade, "the cascade names %q, which is no type with a source, %s", name, truncated).
		Fix("declare the type with a source, or leave the entry out").Suggest(name, likeliest(name, sourced))
}

// requireMember reports an item of a cascade that is certain to have none of some keys.
func (c *checker) requireMember(at bodyLine, item *shape.Shape, what string, keys ...string) {
	if _, _, found := lookup(item, keys); found == absent {
		c.warnInBody(at, diag.MalformedCascade, "%s of the cascade lacks the key %q, %s", what, keys[0], truncated).Fix("add the key")
	}
}

// checkWord reports a literal under a key that is none of some words, in any letter case.
func checkWord[T ~string](c *checker, at bodyLine, item *shape.Shape, key string, words ...T) {
	var allowed []string
	for _, word := range words {
		allowed = append(allowed, string(word))
	}
	for _, choice := range certain(item.Key(key)) {
		text, isLiteral := choice.Literal()
		if isLiteral && !slices.Contains(allowed, strings.ToUpper(text)) {
			c.warnInBody(at.where(choice), diag.MalformedCascade, "the %s cannot be %q here, %s", key, text, truncated).
				Fix("use one of: %s", strings.Join(allowed, ", "))
		}
	}
}

func (c *checker) checkHint(at bodyLine, hint *shape.Shape) {
	checkWord(c, at, hint, "strategy", cascade.Invalidate, cascade.Refetch, cascade.Remove)
	checkWord(c, at, hint, "scope", cascade.Exact, cascade.Prefix, cascade.All)
	for _, choice := range certain(hint.Key("field")) {
		if field, isLiteral := choice.Literal(); isLiteral {
			c.checkHintedField(at.where(choice), field)
		}
	}

	scope, _ := hint.Key("scope").Literal()
	if len(hint.Key("scope").Each()) > 0 && scope == "" {
		return // it is computed
	}
	scope = cmp.Or(strings.ToUpper(scope), string(cascade.Exact))
	if scope != string(cascade.Exact) && scope != string(cascade.Prefix) {
		return
	}
	c.requireMember(at, hint, "a hint", "query_name", "queryName")
	for _, choice := range certain(hint.Key("query_name", "queryName")) {
		if name, isLiteral := choice.Literal(); isLiteral {
			c.checkHintedQuery(at.where(choice), name, scope == string(cascade.Prefix))
		}
	}
}

// queryNames returns the fields of Query that the declarations give, sorted.
func (c *checker) queryNames() []string {
	queries := []string{artifact.NodeQuery}
	for _, t := range c.Types {
		queries = append(queries, t.RootFields()...)
	}
	for _, op := range slices.Concat(c.Queries, c.Lookups) {
		queries = append(queries, op.Name)
	}
	for _, r := range c.resolvers() {
		if r.Of == "Query" {
			queries = append(queries, r.Name)
		}
	}
	slices.Sort(queries)
	return queries
}

// resolvers returns the fields that Go code answers. An artifact lists them, but a project's are added only after the checks.
func (c *checker) resolvers() []*artifact.Resolver {
	return slices.Concat(c.Resolvers, resolversdl.Fields(c.ResolverSDL))
}

// checkHintedQuery reports a hint that covers no query. The compiler does not see the queries that a program declares itself, so
// that is an error only if the name is a misspelling.
func (c *checker) checkHintedQuery(at bodyLine, name string, isPrefix bool) {
	queries := c.contracts.queries
	i, exists := slices.BinarySearch(queries, name)
	if exists || isPrefix && i < len(queries) && strings.HasPrefix(queries[i], name) {
		return
	}
	c.reportInBody(names.Misspelled(name, queries) != "", at, diag.UnknownInCascade, "the hint for %q covers no query, so clients would keep their stale results", name).
		Fix("name a field of Query; if a Go resolver adds this one, accept the warning").Suggest(name, likeliest(name, queries))
}

// checkHintedField checks the field of a hint, which is written as Type.field.
func (c *checker) checkHintedField(at bodyLine, field string) {
	typename, name, _ := strings.Cut(field, ".")
	t := c.index.Types[typename]
	if t != nil && name != "" && (t.Relationship(name) != nil || t.Field(name) != nil || c.index.ComputedField(typename, name) != nil) {
		return
	}
	var fields []string
	for _, t := range c.Types {
		for _, r := range t.Relationships {
			fields = append(fields, t.Name+"."+r.Name)
		}
	}
	for _, op := range c.Computed {
		fields = append(fields, op.Of+"."+op.Name)
	}
	for _, r := range c.resolvers() {
		fields = append(fields, r.String())
	}
	if slices.Contains(fields, field) {
		return
	}
	isError := c.compiled == nil || names.Misspelled(field, fields) != ""
	c.reportInBody(isError, at, diag.UnknownInCascade, "the hint for %q covers no field, so clients would keep their stale results", field).
		Fix("name a relationship or a computed field, as Type.field").Suggest(field, likeliest(field, fields))
}
