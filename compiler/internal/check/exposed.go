package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// The checks in this file warn about parts of an artifact that would not be exposed if it were compiled again. They only
// warn, because the runtime handles both cases safely.

// checkExposedMutations warns about exposed mutations that nobody can call. They need a token, and without [auth] no
// caller has one.
func (c *checker) checkExposedMutations(context.Context) error {
	if c.Policy.Auth != nil {
		return nil
	}
	for _, op := range c.Mutations {
		if c.Policy.NeedsToken(op) {
			c.Warn(op, diag.OpenWrites, "calls of the exposed mutation %s are refused, because the artifact has no [auth] and does not allow callers without a token", op.Name).
				Fix(`to let anyone call it, write mutations = "plain" under [expose] and compile again`)
		}
	}
	return nil
}

// checkExposedKeys warns about keys that the project did not declare and that the catalog no longer proves unique, for
// example because an index was dropped.
func (c *checker) checkExposedKeys(context.Context) error {
	keyed := slices.DeleteFunc(slices.Clone(c.sources), func(s *source) bool {
		src := s.typ.Source
		return src.KeyFields == nil || src.KeyDeclared || slices.Contains(src.Keys(), nil)
	})
	for _, s := range keyed {
		var columns []string
		for _, key := range s.typ.Source.Keys() {
			columns = append(columns, key.Column)
		}
		if !unique.IsKey(c.catalog, s.relation, columns) {
			c.Warn(s.typ.Source, diag.NotUnique, "nothing proves that (%s) of %s is unique and never null, though it is the key of %s", strings.Join(columns, ", "), s.name, s.typ.Name).
				Fix("add a primary key, or declare the key under [expose.keys]; then compile again")
		}
	}
	return nil
}
