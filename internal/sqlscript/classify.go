package sqlscript

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/names"
)

var (
	modifiers = []string{"or", "replace", "recursive", "materialized", "constraint", "unique"}
	kinds     = []string{"view", "function", "procedure", "aggregate", "trigger", "policy", "index"}
)

// Defines returns what a CREATE statement makes, if that holds no data of its own: its kind, as pg_identify_object
// spells it, and its name without the schema. Otherwise both are empty. So is the name of an index that is given none.
func (s Statement) Defines() (kind, name string) {
	if !s.startsWith("create") {
		return "", ""
	}
	sc := scanner{src: s.text}
	if sc.name() != "create" {
		return "", ""
	}
	prefix := ""
	for kind = sc.name(); slices.Contains(modifiers, kind); kind = sc.name() {
		if kind == "materialized" {
			prefix = "materialized "
		}
	}
	if name = sc.name(); name == "if" && slices.Contains(s.words, "exists") {
		sc.name()
		sc.name()
		name = sc.name()
	}
	for sc.skipBlanks() && sc.src[sc.pos] == '.' {
		sc.pos++
		name = sc.name()
	}
	if name == "" || !slices.Contains(kinds, kind) {
		return "", ""
	}
	if kind == "index" && name == "on" {
		return kind, ""
	}
	const longestName = 63
	return prefix + kind, strings.ToValidUTF8(name[:min(len(name), longestName)], "")
}

// OrReplace returns the statement with OR REPLACE, where PostgreSQL allows that.
func (s Statement) OrReplace() Statement {
	for _, word := range []string{"view", "recursive", "function", "procedure", "aggregate", "trigger"} {
		if s.startsWith("create", word) {
			s.text = "CREATE OR REPLACE" + s.text[len("create"):]
		}
	}
	return s
}

// IsSetting reports a statement that changes a setting of the session, in the ways that people and pg_dump write one.
func (s Statement) IsSetting() bool {
	return s.startsWith("set") || s.startsWith("reset") || s.startsWith("select", "set_config") || s.startsWith("select", "pg_catalog", "set_config")
}

// Drops reports a statement that may drop a view or a function, by name or by CASCADE.
func (s Statement) Drops() bool {
	return s.startsWith("drop") || s.startsWith("alter") && slices.Contains(s.words, "drop") && slices.Contains(s.words, "cascade")
}

// UsesSavepoint reports a statement that makes a savepoint, releases one or goes back to one.
func (s Statement) UsesSavepoint() bool {
	return s.startsWith("savepoint") || s.startsWith("release") || s.startsWith("rollback") && slices.Contains(s.words, "to")
}

// name consumes a token, and returns the identifier that PostgreSQL would read it as, or "".
func (s *scanner) name() string {
	if !s.skipBlanks() {
		return ""
	}
	token := s.token()
	switch {
	case token[0] == '"':
		for strings.HasPrefix(s.rest(), `"`) {
			token += s.token()
		}
		return strings.ReplaceAll(strings.TrimSuffix(token[1:], `"`), `""`, `"`)
	case isWordStart(token[0]):
		return names.Fold(token)
	}
	return ""
}
