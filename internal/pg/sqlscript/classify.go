package sqlscript

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/names"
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
	name = sc.objectName(s.has("exists"))
	if name == "" || !slices.Contains(kinds, kind) {
		return "", ""
	}
	if kind == "index" && name == "on" {
		return kind, ""
	}
	return prefix + kind, name
}

// objectName consumes any IF NOT EXISTS and a name, and returns the name as PostgreSQL stores it, without its schema.
func (s *scanner) objectName(mayHaveIf bool) string {
	name := s.name()
	if name == "if" && mayHaveIf {
		s.name()
		s.name()
		name = s.name()
	}
	for s.skipBlanks() && s.src[s.pos] == '.' {
		s.pos++
		name = s.name()
	}
	const longestName = 63
	return strings.ToValidUTF8(name[:min(len(name), longestName)], "")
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

func (s Statement) begins() bool {
	return s.startsWith("begin") || s.startsWith("start", "transaction")
}

func (s Statement) commits() bool { return s.startsWith("commit") || s.startsWith("end") }

// chains reports a COMMIT that begins the next transaction.
func (s Statement) chains() bool { return s.endsWith("and", "chain") }

// onlySets reports a statement that does nothing but change settings, in the ways that people and pg_dump write one.
func (s Statement) onlySets() bool {
	isOther := func(word string) bool { return word != "pg_catalog" && word != "set_config" }
	return s.startsWith("set") || s.startsWith("reset") ||
		s.startsWith("select") && s.has("set_config") && !slices.ContainsFunc(s.words[1:], isOther)
}

// isInert reports a statement that runs none of the database's code and leaves the session as it was.
func (s Statement) isInert() bool {
	kind, _ := s.Defines()
	return slices.Contains([]string{"view", "function", "procedure", "aggregate", "policy"}, kind) && !strings.Contains(s.text, "pg_temp") ||
		s.isBackslashCommand() || s.begins() || s.commits() || s.startsWith("grant") || s.startsWith("revoke") || s.startsWith("comment")
}

func (s Statement) changesOnlyRows() bool {
	return s.startsWith("insert") || s.startsWith("update") || s.startsWith("delete") || s.startsWith("copy")
}

// ChangesAccess reports a statement that may give a view or a function another owner or other privileges.
func (s Statement) ChangesAccess() bool {
	return s.startsWith("grant") || s.startsWith("revoke") || s.startsWith("alter") && s.has("owner") ||
		s.startsWith("do") && accessWords.MatchString(s.text)
}

var accessWords = regexp.MustCompile(`(?i)\b(grant|revoke|owner)\b`)

// CreatesTable returns the name, without the schema, of the lasting table that a statement creates, or "".
func (s Statement) CreatesTable() string {
	if !s.startsWith("create", "table") && !s.startsWith("create", "unlogged", "table") {
		return ""
	}
	sc := scanner{src: s.text}
	for sc.skipBlanks() && sc.name() != "table" {
		continue
	}
	return sc.objectName(s.has("exists"))
}

// MayRemove reports a statement that may drop or rename the table with a name.
func (s Statement) MayRemove(table string) bool {
	if s.startsWith("drop", "schema") || s.startsWith("drop", "owned") || s.startsWith("drop", "table") && s.has("cascade") {
		return true
	}
	removes := s.startsWith("drop", "table") || s.startsWith("alter", "table") && s.has("rename") || s.startsWith("do")
	return removes && strings.Contains(strings.ToLower(s.text), strings.ToLower(table))
}

// Drops reports a statement that may drop a view or a function, by name or by CASCADE.
func (s Statement) Drops() bool {
	return s.startsWith("drop") || s.startsWith("alter") && slices.Contains(s.words, "drop") && slices.Contains(s.words, "cascade") ||
		s.startsWith("do") && strings.Contains(strings.ToLower(s.text), "drop")
}

// UsesSavepoint reports a statement that makes a savepoint, releases one or goes back to one.
func (s Statement) UsesSavepoint() bool {
	return s.startsWith("savepoint") || s.startsWith("release") || s.startsWith("rollback") && slices.Contains(s.words, "to")
}

// savepointName returns the last name in the statement.
func (s Statement) savepointName() (name string) {
	for sc := (scanner{src: s.text}); sc.skipBlanks(); {
		name = cmp.Or(sc.name(), name)
	}
	return name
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
