package devdb

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestACopyOfRootsProjectDoesNotShareItsDatabase(t *testing.T) {
	original, duplicate, cluster := t.TempDir(), t.TempDir(), t.TempDir()
	s, err := loadState(t.Context(), original, true)
	if err == nil {
		err = claimCluster(cluster, original, s.ID)
	}
	if err != nil {
		t.Fatal(err)
	}
	if err := claimCluster(cluster, duplicate, s.ID); !strings.Contains(fmt.Sprint(err), "is a copy of "+original) {
		t.Errorf("got %v for a copy", err)
	}
	if err := os.Remove(filepath.Join(original, stateFile)); err != nil {
		t.Fatal(err)
	}
	if err := claimCluster(cluster, duplicate, s.ID); err != nil {
		t.Errorf("got %v for a project that has moved", err)
	}
}
