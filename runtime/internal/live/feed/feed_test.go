package feed

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
)

func TestAMigrationThatLeavesTheTriggersAloneWakesSubscribersOnlyAfterTheNextPoll(t *testing.T) {
	f := &Feed{pending: &Batch{Done: make(chan struct{})}}
	f.SetCatalog(new(scopes.Scopes), map[string]string{}, false)
	next := f.NextBatch()
	f.SetCatalog(new(scopes.Scopes), map[string]string{}, true)
	if f.NextBatch() != next || f.requested.Load() != 1 {
		t.Errorf("a batch was published, or %d polls were requested instead of one", f.requested.Load())
	}
	f.SetCatalog(f.Scopes(), map[string]string{"v_post": "it lacks a trigger"}, false)
	if !next.Retrace {
		t.Error("subscribers were not told of an untraced target")
	}
}
