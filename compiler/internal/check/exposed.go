package check

import (
	"context"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// This file tells of what an artifact exposes that compiling it again would leave out. The runtime guards both cases.

// closedMutations tells of exposed mutations that no one can call, since without [auth] no caller has a token.
func (c *checker) closedMutations() {
	if c.Policy.Auth != nil {
		return
	}
	for _, op := range c.Mutations {
		if c.Policy.NeedsToken(op) {
			c.Warn(op, diag.OpenWrites, "the exposed mutation %s is refused, since the artifact does not say that anyone may call it", op.Name).
				Fix(`if anyone may, write mutations = "plain" under [expose]; then compile again`)
		}
	}
}

// exposedKeys tells of keys that are neither declared nor proved, as after an index is dropped.
func (c *checker) exposedKeys(ctx context.Context) error {
	keyed := slices.DeleteFunc(slices.Clone(c.sources), func(s *source) bool {
		src := s.typ.Source
		return src.KeyFields == nil || src.KeyDeclared || slices.Contains(src.Keys(), nil)
	})
	var oids []uint32
	for _, s := range keyed {
		oids = append(oids, s.relation.OID)
	}
	prover := unique.New(c.tx)
	if err := prover.Preload(ctx, oids); err != nil {
		return err
	}
	for _, s := range keyed {
		var columns []string
		for _, key := range s.typ.Source.Keys() {
			columns = append(columns, key.Column)
		}
		isKey, err := prover.IsKey(ctx, s.relation.OID, columns)
		if err != nil {
			return err
		}
		if !isKey {
			c.Warn(s.typ.Source, diag.NotUnique, "nothing proves that (%s) of %s is unique and never null, though it is the key of %s", strings.Join(columns, ", "), s.name, s.typ.Name).
				Fix("add a primary key, or declare the key under [expose.keys]; then compile again")
		}
	}
	return nil
}
