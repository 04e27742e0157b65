package gatewaytest

import (
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
)

// BuildCommand builds the fraiseql command and returns its path. If the test runs with the race detector, so does the
// command.
func BuildCommand(t testing.TB) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "fraiseql")
	args := []string{"build", "-o", path}
	info, _ := debug.ReadBuildInfo()
	if slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	args = append(args, "github.com/fraiseql-go/fraiseql/cmd/fraiseql")
	if output, err := exec.CommandContext(t.Context(), "go", args...).CombinedOutput(); err != nil {
		t.Fatalf("building the command: %v\n%s", err, output)
	}
	return path
}
