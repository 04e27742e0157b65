package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func folderOf(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		file := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(file), 0o755), os.WriteFile(file, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestTrustedDocumentsAreFoundInAnyLetterCaseAndThroughLinks(t *testing.T) {
	dir := folderOf(t, map[string]string{
		"ops/A.GRAPHQL": "{a}", "ops/in/b.Gql": "{b}", "shared/c.graphql": "{c}",
		"ops/README.md": "Write { a } here.", "ops/A.GRAPHQL~": "{old}", "ops/._A.GRAPHQL": "\x00", "ops/schema.graphqls": "type Query { a: Int }",
	})
	if err := errors.Join(os.Symlink("../shared", filepath.Join(dir, "ops/linked")), os.Symlink("..", filepath.Join(dir, "ops/in/loop"))); err != nil {
		t.Fatal(err)
	}
	docs, err := trustedDocuments(dir, "ops")
	var got []string
	for _, d := range docs {
		got = append(got, d.ID+d.Text)
	}
	if want := "A{a} in/b{b} linked/c{c}"; err != nil || strings.Join(got, " ") != want {
		t.Errorf("got %q, %v; want %s", got, err, want)
	}
}

func TestAMisnamedOrDuplicateTrustedDocumentIsAnError(t *testing.T) {
	dir := folderOf(t, map[string]string{
		"ops/a.graphql": "{a}", "ops/b.graphql.txt": "query B {b}",
		"merged.json": `{"a": "{a}", "b": "{b}", "a": "{c}"}`,
		"twice.json":  `{"a": "{a}", "a": "{a}"}`,
	})
	for at, want := range map[string]string{"ops": "b.graphql.txt holds an operation", "merged.json": `two documents have the id "a"`, "twice.json": "<nil>"} {
		if _, err := trustedDocuments(dir, at); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", at, err, want)
		}
	}
}
