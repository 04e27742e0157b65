package scaffold

import (
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheCopyOfDeclIsCurrent(t *testing.T) {
	original, err := os.ReadFile("../../../../decl/decl.go")
	if err != nil {
		t.Fatal(err)
	}
	files, err := render("app", Options{})
	if diff := cmp.Diff(string(original), files["app/third_party/fraiseql/decl/decl.go"]); err != nil || diff != "" {
		t.Errorf("run go generate ./cmd/fraiseql/internal/scaffold: %v\n%s", err, diff)
	}
}

func TestAnyFolderGivesAModulePath(t *testing.T) {
	for dir, want := range map[string]string{"/a/My Tasks": "my_tasks", "/a/time": "time", "/": "app", "/a/任务": "app", "/a/con": "app"} {
		if got := moduleFor(dir); got != "example.com/"+want {
			t.Errorf("%s: got %s", dir, got)
		}
	}
}
