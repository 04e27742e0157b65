// Package diff compares two artifacts, and classifies each change by what it does to the clients of the older one.
package diff

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Severity is what a change can do to a client that was written for the old artifact.
type Severity string

// The severities.
const (
	Breaking  Severity = "breaking"  // a request that worked is refused, or its response breaks the old contract
	Dangerous Severity = "dangerous" // requests still work, but may behave differently, or access is wider
	Safe      Severity = "safe"
)

// severities lists them, the most harmful first.
var severities = []Severity{Breaking, Dangerous, Safe}

// Change is one difference. Its JSON form is what `fraiseql diff --format json` prints.
type Change struct {
	Severity Severity `json:"severity"`
	Code     string   `json:"code"`    // never renamed; graphql-js's name for the change, if it has one
	Path     string   `json:"path"`    // a schema coordinate such as Query.posts(limit:), or a key such as limits.max_rows
	Message  string   `json:"message"` // a sentence whose subject is Path
}

// A version is an artifact with its parsed SDL.
type version struct {
	*artifact.Schema
	index   artifact.Index
	graphql *ast.Schema
}

// A differ compares two versions, and collects the changes.
type differ struct {
	old, new version
	changes  []Change
}

// Compare returns the changes from before to after, the most harmful first.
func Compare(before, after *artifact.Schema) ([]Change, error) {
	d := &differ{old: version{Schema: before, index: before.Index()}, new: version{Schema: after, index: after.Index()}}
	var err error
	d.old.graphql, err = gqlparser.LoadSchema(&ast.Source{Name: "sdl", Input: before.SDL})
	if err != nil {
		return nil, fmt.Errorf("the old artifact's GraphQL schema: %w", err)
	}
	d.new.graphql, err = gqlparser.LoadSchema(&ast.Source{Name: "sdl", Input: after.SDL})
	if err != nil {
		return nil, fmt.Errorf("the new artifact's GraphQL schema: %w", err)
	}

	d.types()
	d.directives()
	d.sources()
	d.spellings()
	d.operations()
	d.validation()
	d.events()
	d.auth()
	d.access()
	d.needs()
	d.policy()

	slices.SortFunc(d.changes, func(a, b Change) int {
		return cmp.Or(cmp.Compare(slices.Index(severities, a.Severity), slices.Index(severities, b.Severity)),
			cmp.Compare(a.Path, b.Path), cmp.Compare(a.Code, b.Code), cmp.Compare(a.Message, b.Message))
	})
	return d.changes, nil
}

func (d *differ) add(severity Severity, code, path, format string, args ...any) {
	d.changes = append(d.changes, Change{severity, code, path, fmt.Sprintf(format, args...)})
}

// A pair is the old and the new item with the same name. Either is nil if that version lacks it.
type pair[T any] struct{ old, new *T }

// match pairs the items of two lists by name.
func match[T any](before, after []*T, name func(*T) string) map[string]pair[T] {
	pairs := map[string]pair[T]{}
	for _, item := range before {
		pairs[name(item)] = pair[T]{old: item}
	}
	for _, item := range after {
		pairs[name(item)] = pair[T]{pairs[name(item)].old, item}
	}
	return pairs
}

// inBoth is match without the items that only one list has.
func inBoth[T any](before, after []*T, name func(*T) string) map[string]pair[T] {
	pairs := match(before, after, name)
	maps.DeleteFunc(pairs, func(_ string, p pair[T]) bool { return p.old == nil || p.new == nil })
	return pairs
}

// without returns the items of a that b lacks.
func without[T comparable](a, b []T) []T {
	return slices.DeleteFunc(slices.Clone(a), func(item T) bool { return slices.Contains(b, item) })
}

// union returns a map with the keys of both a and b.
func union[V any](a, b map[string]V) map[string]V {
	both := map[string]V{}
	maps.Copy(both, a)
	maps.Copy(both, b)
	return both
}
