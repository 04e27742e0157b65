// Package tomldoc reads TOML into a tree that keeps the order and position of each key, and that reports a wrong or
// unknown key as a finding.
package tomldoc

import (
	"errors"
	"maps"
	"slices"

	"github.com/BurntSushi/toml"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Parse returns the document's root table. After a syntax error, which it reports, it returns nil.
func Parse(file string, text []byte, findings *diag.List) *Node {
	var values map[string]any
	lines := diag.NewLocator(file, text)
	if _, err := toml.Decode(string(text), &values); err != nil {
		pos, message := lines.At(0), err.Error()
		if parseErr := (toml.ParseError{}); errors.As(err, &parseErr) {
			// By offset, since the error's own line is one too far when it is at a line's end.
			pos, message = lines.At(parseErr.Position.Start), parseErr.Message
		}
		findings.Error(pos, diag.Syntax, "%s", message).Fix("correct the TOML syntax")
		return nil
	}
	root := &Node{Pos: lines.At(0), findings: findings}
	root.fill(values, locate(text), lines)
	return root
}

func (n *Node) fill(value any, at *spot, lines diag.Locator) {
	n.Value = value
	add := func(key, path string, value any, where *spot) {
		child := &Node{Key: key, Path: path, Pos: n.Pos, findings: n.findings}
		if where == nil {
			where = &spot{}
		} else if where.offset > 0 {
			child.Pos = lines.At(where.offset)
		}
		child.fill(value, where, lines)
		n.children = append(n.children, child)
	}
	switch value := value.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			path := toml.Key{key}.String()
			if n.Path != "" {
				path = n.Path + "." + path
			}
			add(key, path, value[key], at.keys[key])
		}
		slices.SortStableFunc(n.children, func(a, b *Node) int {
			return slices.Compare([]int{a.Pos.Line, a.Pos.Column}, []int{b.Pos.Line, b.Pos.Column})
		})
	case []any:
		for i, item := range value {
			add("", n.Path, item, at.item(i))
		}
	case []map[string]any:
		items := make([]any, len(value))
		for i, item := range value {
			items[i] = item
		}
		n.fill(items, at, lines)
	}
}

// A spot is where a key or an item is first written.
type spot struct {
	offset int
	keys   map[string]*spot
	items  []*spot
}

func (s *spot) item(i int) *spot {
	if i < len(s.items) {
		return s.items[i]
	}
	return nil
}

// locate uses a second parser because BurntSushi/toml keeps the positions of keys to itself.
func locate(text []byte) *spot {
	root := &spot{}
	table := root
	var p unstable.Parser
	for p.Reset(text); p.NextExpression(); {
		switch e := p.Expression(); e.Kind {
		case unstable.Table:
			table = root.descend(e.Key())
		case unstable.ArrayTable:
			list := root.descend(e.Key())
			table = &spot{}
			list.items = append(list.items, table)
		case unstable.KeyValue:
			table.descend(e.Key()).enter(e.Value())
		}
	}
	return root
}

func (s *spot) descend(path unstable.Iterator) *spot {
	for path.Next() {
		key := path.Node()
		if s.keys == nil {
			s.keys = map[string]*spot{}
		}
		if s.keys[string(key.Data)] == nil {
			s.keys[string(key.Data)] = &spot{offset: int(key.Raw.Offset)}
		}
		s = s.keys[string(key.Data)]
	}
	return s
}

func (s *spot) enter(value *unstable.Node) {
	for it := value.Children(); it.Next(); {
		switch child := it.Node(); value.Kind {
		case unstable.InlineTable:
			s.descend(child.Key()).enter(child.Value())
		case unstable.Array:
			item := &spot{offset: int(child.Raw.Offset)}
			item.enter(child)
			s.items = append(s.items, item)
		}
	}
}
