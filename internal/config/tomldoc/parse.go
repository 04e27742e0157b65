// Package tomldoc reads TOML into a tree that keeps the order and position of each key. The tree's getters record a
// finding for a wrong value or an unknown key, so a caller can read a whole file without checking for errors.
package tomldoc

import (
	"errors"
	"maps"
	"slices"

	"github.com/BurntSushi/toml"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Parse returns the document's root table. If there is a syntax error, it records a finding and returns nil.
func Parse(file string, text []byte, findings *diag.List) *Node {
	var values map[string]any
	lines := diag.NewLocator(file, text)
	if _, err := toml.Decode(string(text), &values); err != nil {
		pos, message := lines.At(0), err.Error()
		if parseErr, ok := errors.AsType[toml.ParseError](err); ok {
			// Use the offset, because the error's line number is one too high for an error at the end of a line.
			pos, message = lines.At(parseErr.Position.Start), parseErr.Message
		}
		findings.Error(pos, diag.Syntax, "%s", message).Fix("correct the TOML syntax")
		return nil
	}
	root := &Node{Pos: lines.At(0), findings: findings}
	root.fill(values, locate(text), lines)
	return root
}

// fill sets the node's value and builds its children, with positions from at.
func (n *Node) fill(value any, at *location, lines diag.Locator) {
	n.Value = value
	add := func(key, path string, value any, where *location) {
		child := &Node{Key: key, Path: path, Pos: n.Pos, findings: n.findings}
		if where == nil {
			where = &location{}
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

// A location is the offset at which a key or an array item first appears, and the locations of its children.
type location struct {
	offset int
	keys   map[string]*location
	items  []*location
}

func (s *location) item(i int) *location {
	if i < len(s.items) {
		return s.items[i]
	}
	return nil
}

// locate finds the location of every key. It needs a second parser, because BurntSushi/toml does not export positions.
func locate(text []byte) *location {
	root := &location{}
	table := root
	var p unstable.Parser
	for p.Reset(text); p.NextExpression(); {
		e := p.Expression()
		switch e.Kind {
		case unstable.Table:
			table = root.descend(e.Key())
		case unstable.ArrayTable:
			list := root.descend(e.Key())
			table = &location{}
			list.items = append(list.items, table)
		case unstable.KeyValue:
			table.descend(e.Key()).addChildren(e.Value())
		}
	}
	return root
}

// descend returns the location of a dotted key below s, and creates any that are missing.
func (s *location) descend(path unstable.Iterator) *location {
	for path.Next() {
		key := path.Node()
		if s.keys == nil {
			s.keys = map[string]*location{}
		}
		if s.keys[string(key.Data)] == nil {
			s.keys[string(key.Data)] = &location{offset: int(key.Raw.Offset)}
		}
		s = s.keys[string(key.Data)]
	}
	return s
}

// addChildren records the locations inside an inline table or an array.
func (s *location) addChildren(value *unstable.Node) {
	for it := value.Children(); it.Next(); {
		child := it.Node()
		switch value.Kind {
		case unstable.InlineTable:
			s.descend(child.Key()).addChildren(child.Value())
		case unstable.Array:
			item := &location{offset: int(child.Raw.Offset)}
			item.addChildren(child)
			s.items = append(s.items, item)
		}
	}
}
