package docs_test

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// published is the prefix of absolute links to this repository, which pages that are shown elsewhere (on npm) must use.
const published = "https://github.com/fraiseql-go/fraiseql/blob/main/"

var (
	link        = regexp.MustCompile(`\]\(([^)#]*)(?:#([^)]*))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// markdownFiles returns the path, from the repository's root, of every Markdown file under dir.
func markdownFiles(t *testing.T, dir string) (files []string) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(root), dir, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name() == "node_modules" || strings.HasPrefix(entry.Name(), ".")):
			return fs.SkipDir
		case path.Ext(name) == ".md":
			files = append(files, name)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// prose returns a page without its code blocks.
func prose(t *testing.T, page string) string {
	t.Helper()
	return fence.ReplaceAllString(read(t, page), "")
}

// anchors returns the anchor that GitHub gives each heading of a page.
func anchors(t *testing.T, page string) (all []string) {
	t.Helper()
	for _, match := range heading.FindAllStringSubmatch(prose(t, page), -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(match[1]), "")
		all = append(all, strings.ReplaceAll(words, " ", "-"))
	}
	return all
}

func TestEveryLinkHasATarget(t *testing.T) {
	t.Parallel()
	for _, page := range markdownFiles(t, ".") {
		for _, match := range link.FindAllStringSubmatch(prose(t, page), -1) {
			target, anchor := match[1], match[2]
			switch {
			case target == "":
				target = page
			case strings.HasPrefix(target, published):
				target = strings.TrimPrefix(target, published)
			case strings.Contains(target, ":"):
				continue // another site
			default:
				target = path.Join(path.Dir(page), target)
			}
			if _, err := os.Stat(filepath.Join(root, target)); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if anchor != "" && !slices.Contains(anchors(t, target), anchor) {
				t.Errorf("%s: %s has no heading for #%s", page, target, anchor)
			}
		}
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	t.Parallel()
	const index = "docs/README.md"
	text := read(t, index)
	for _, page := range markdownFiles(t, "docs") {
		if page != index && !strings.Contains(text, "]("+strings.TrimPrefix(page, "docs/")+")") {
			t.Errorf("%s does not link to %s", index, page)
		}
	}
}
