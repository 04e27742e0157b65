package plan

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/vektah/gqlparser/v2/ast"
)

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func TestAPlansWeightBoundsItsMemory(t *testing.T) {
	s := planner(t, 1).schema
	// Add a union with many members. A plan may collect its selection on each of them.
	wide := &ast.Definition{Kind: ast.Union, Name: "Wide"}
	for i := range 100 {
		member := &ast.Definition{Kind: ast.Object, Name: fmt.Sprint("Member", i)}
		s.GraphQL.Types[member.Name] = member
		s.GraphQL.AddPossibleType(wide.Name, member)
	}
	s.GraphQL.Types[wide.Name] = wide
	s.GraphQL.Query.Fields = append(s.GraphQL.Query.Fields, &ast.FieldDefinition{Name: "wide", Type: ast.NamedType(wide.Name, nil)})

	for name, document := range map[string]string{
		"typical":          `query($w: NoteBoolExp) {notes(where: $w, limit: 5) {id fullTitle mood first {letter}}}`,
		"numbers":          `{total(extra: [` + strings.Repeat(`1 `, 3000) + `])}`,
		"members":          `{total(extra: {` + numbered(1000, `a%d:1 `) + `})}`,
		"escapes":          `{total(extra: "` + strings.Repeat("\x01", 50_000) + `")}`,
		"aliases":          `{notes {` + numbered(500, `a%d:fullTitle `) + `}}`,
		"root fields":      `{` + numbered(100, `a%d:notes{...F}`) + `} fragment F on Note {id fullTitle mood tags first {letter}}`,
		"a wide union":     `{wide {` + numbered(50, `a%d:__typename `) + `}}`,
		"many wide unions": `{` + numbered(20, `a%d:wide{__typename}`) + `}`,
	} {
		pl := NewPlanner(s, 1<<30)
		before := liveHeap()
		for i := range min(40, 1+10_000/len(document)) {
			p, errs := pl.Plan(fmt.Sprint(document, " #", i), "")
			if errs != nil {
				t.Fatal(name, errs)
			}
			for _, f := range p.static.root.Fields {
				for _, member := range s.GraphQL.PossibleTypes[wide.Name] {
					if f.On != nil {
						f.On(member.Name)
					}
				}
			}
		}
		pl.cache.CleanUp()
		kept, weight := liveHeap()-before, int64(pl.cache.WeightedSize())
		if kept > weight {
			t.Errorf("%s: the plans keep %d bytes and weigh %d", name, kept, weight)
		}
	}
}
