package inspect

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

func FuzzCondition(f *testing.F) {
	f.Add(`{BOOLEXPR :boolop or :args ({VAR :varno 1 :varattno 1 :vartype 16 :varlevelsup 0 :location 7} {CONST :consttype 16 :constvalue 1 [ 1 0 ]})}`)
	f.Fuzz(func(t *testing.T, tree string) {
		nodetree.New(tree).References()
		if c := newCondition(nodetree.New(tree), nil); !c.implies(c) {
			t.Errorf("%q does not imply itself", tree)
		}
	})
}
