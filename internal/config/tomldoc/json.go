package tomldoc

import (
	"encoding/json"
	"errors"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// maxJSONDepth limits nesting, because the text of a value is scanned once for each level above it.
const maxJSONDepth = 64

// ParseJSON is like [Parse], for a JSON object. A member whose value is null is left out, and a null item has a nil Value. As in
// TOML, a key cannot be repeated.
func ParseJSON(file string, text []byte, findings *diag.List) *Node {
	lines := diag.NewLocator(file, text)
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		offset := 0
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			offset = max(0, int(syntax.Offset)-1)
		}
		findings.Error(lines.At(offset), diag.Syntax, "%v", err).Fix("correct the JSON syntax")
		return nil
	}
	root, value := &Node{Pos: lines.At(0), findings: findings}, gjson.ParseBytes(text)
	if !value.IsObject() {
		findings.Error(root.Pos, diag.Syntax, "the file is not a JSON object").Fix("name a file that starts with {")
		return nil
	}
	if !root.fillJSON(value, lines, 0) {
		return nil
	}
	return root
}

// fillJSON sets the node's value and builds its children. It reports a mistake and returns false if it cannot.
func (n *Node) fillJSON(value gjson.Result, lines diag.Locator, depth int) bool {
	if depth > maxJSONDepth {
		n.findings.Error(n.Pos, diag.Syntax, "the JSON is nested more than %d levels deep", maxJSONDepth).Fix("remove this value")
		return false
	}
	switch {
	case value.IsObject():
		members := map[string]any{}
		n.Value = members
		for key, item := range value.ForEach {
			child := &Node{Key: key.Str, Path: strings.TrimPrefix(n.Path+"."+key.Str, "."), Pos: lines.At(key.Index), findings: n.findings}
			if _, twice := members[key.Str]; twice {
				n.findings.Error(child.Pos, diag.Syntax, "the member %q is given twice", key.Str).Fix("remove one of them")
				return false
			}
			if !child.fillJSON(item, lines, depth+1) {
				return false
			}
			members[key.Str] = child.Value
			if child.Value != nil {
				n.children = append(n.children, child)
			}
		}
	case value.IsArray():
		items := []any{}
		for _, item := range value.ForEach {
			child := &Node{Path: n.Path, Pos: lines.At(item.Index), findings: n.findings}
			if !child.fillJSON(item, lines, depth+1) {
				return false
			}
			items, n.children = append(items, child.Value), append(n.children, child)
		}
		n.Value = items
	case value.Type == gjson.Number:
		whole, err := strconv.ParseInt(value.Raw, 10, 64)
		n.Value = whole
		if err != nil {
			n.Value = value.Num
		}
	default:
		n.Value = value.Value()
	}
	return true
}
