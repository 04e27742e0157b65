package scaffold

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// If this fails, add a pattern to source.go in the module's root.
func TestTheCopyHasEveryFileThatThePublicPackagesNeed(t *testing.T) {
	const module = "github.com/fraiseql-go/fraiseql"
	list := func(args ...string) []string {
		out, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
		if err != nil {
			t.Fatal(err)
		}
		return strings.Fields(string(out))
	}
	private := regexp.MustCompile(`/(internal|cmd|test|examples)(/|$)|^` + module + `$`)
	public := slices.DeleteFunc(list("-find", module+"/..."), private.MatchString)
	const each = `{{$.ImportPath}}/{{.}} {{end}}`
	needed := list(append([]string{"-deps", "-f", "{{range .GoFiles}}" + each + "{{range .IgnoredGoFiles}}" + each + "{{range .EmbedFiles}}" + each}, public...)...)
	if !slices.Contains(needed, module+"/sql/audit.sql") {
		t.Fatalf("the list of files is incomplete: %v", needed)
	}

	files, err := render("app", Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range needed {
		name, ours := strings.CutPrefix(path, module+"/")
		if ours && !strings.HasSuffix(name, "_test.go") && files[filepath.Join("app", copyFolder, name)] == "" {
			t.Errorf("the copy lacks %s", name)
		}
	}
}

func TestAnyFolderGivesAModulePath(t *testing.T) {
	for dir, want := range map[string]string{"/a/My Tasks": "my_tasks", "/a/time": "time", "/": "app", "/a/任务": "app", "/a/con": "app"} {
		if got := moduleFor(dir); got != "example.com/"+want {
			t.Errorf("%s: got %s", dir, got)
		}
	}
}
