package sqlscript

import (
	"regexp"
	"slices"
	"strings"
)

// Defines returns the kind and name of the object that a CREATE statement defines, if the object can be recreated without
// losing data. The kind is spelled as in pg_identify_object, and the name has no schema. For any other statement both are
// empty. The name is also empty for an index that is not given one.
func (s Statement) Defines() (kind, name string) {
	if !s.startsWith("create") {
		return "", ""
	}
	ts := Tokenize(s.text)
	i := 1
	for ts.Is(i, "or", "replace", "recursive", "materialized", "constraint", "unique") {
		i++
	}
	kind, name = ts.At(i).Text, ts.objectName(i+1)
	switch {
	case !ts.Is(0, "create"), !ts.Is(i, "view", "function", "procedure", "aggregate", "trigger", "policy", "index"), name == "":
		return "", ""
	case ts.Match(i, "index", "on"):
		return kind, ""
	case ts.Is(i-1, "materialized"):
		return "materialized " + kind, name
	}
	return kind, name
}

// objectName returns the name that starts at i, after any IF NOT EXISTS. The name has no schema, and is truncated as
// PostgreSQL truncates it.
func (ts Tokens) objectName(i int) string {
	parts, _ := ts.DottedName(ts.skipIfNotExists(i))
	if parts == nil {
		return ""
	}
	const maxNameBytes = 63
	name := parts[len(parts)-1]
	return strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], "")
}

func (ts Tokens) skipIfNotExists(i int) int {
	if ts.Match(i, "if", "not", "exists") {
		return i + 3
	}
	return i
}

// OrReplace returns the statement with OR REPLACE added, if PostgreSQL allows that for its kind of object.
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

// chains reports whether a COMMIT also begins the next transaction.
func (s Statement) chains() bool { return s.endsWith("and", "chain") }

// onlySets reports whether the statement only changes settings: with SET, RESET, or SELECT set_config as pg_dump does.
func (s Statement) onlySets() bool {
	isOther := func(word string) bool { return word != "pg_catalog" && word != "set_config" }
	return s.startsWith("set") || s.startsWith("reset") ||
		s.startsWith("select") && s.has("set_config") && !slices.ContainsFunc(s.words[1:], isOther)
}

// isInert reports whether the statement runs none of the database's code and leaves the session unchanged.
func (s Statement) isInert() bool {
	kind, _ := s.Defines()
	switch kind {
	case "view", "function", "procedure", "aggregate", "policy":
		return !strings.Contains(s.text, "pg_temp")
	}
	return s.isBackslashCommand() || s.begins() || s.commits() || s.startsWith("grant") || s.startsWith("revoke") || s.startsWith("comment")
}

func (s Statement) changesOnlyRows() bool {
	return s.startsWith("insert") || s.startsWith("update") || s.startsWith("delete") || s.startsWith("copy")
}

var accessWords = regexp.MustCompile(`(?i)\b(grant|revoke|owner)\b`)

// ChangesAccess reports whether the statement may change the owner or the privileges of a view or a function.
func (s Statement) ChangesAccess() bool {
	return s.startsWith("grant") || s.startsWith("revoke") || s.startsWith("alter") && s.has("owner") ||
		s.startsWith("do") && accessWords.MatchString(s.text)
}

// CreatesTable returns the name of the table that the statement creates, without its schema. It returns "" for a
// temporary table and for any other statement.
func (s Statement) CreatesTable() string {
	if !s.startsWith("create", "table") && !s.startsWith("create", "unlogged", "table") {
		return ""
	}
	ts := Tokenize(s.text)
	return ts.objectName(slices.Index(ts, Token{Word, "table"}) + 1)
}

// MayRemove reports whether the statement may drop or rename the named table.
func (s Statement) MayRemove(table string) bool {
	if s.startsWith("drop", "schema") || s.startsWith("drop", "owned") || s.startsWith("drop", "table") && s.has("cascade") {
		return true
	}
	removes := s.startsWith("drop", "table") || s.startsWith("alter", "table") && s.has("rename") || s.startsWith("do")
	return removes && strings.Contains(strings.ToLower(s.text), strings.ToLower(table))
}

// Drops reports whether the statement may drop a view or a function, by name or through CASCADE.
func (s Statement) Drops() bool {
	return s.startsWith("drop") || s.startsWith("alter") && s.has("drop") && s.has("cascade") ||
		s.startsWith("do") && strings.Contains(strings.ToLower(s.text), "drop")
}

// UsesSavepoint reports whether the statement creates a savepoint, releases one or rolls back to one.
func (s Statement) UsesSavepoint() bool {
	return s.startsWith("savepoint") || s.startsWith("release") || s.startsWith("rollback") && s.has("to")
}

// savepointName returns the savepoint that the statement uses, which is the last name in it.
func (s Statement) savepointName() string {
	for _, token := range slices.Backward(Tokenize(s.text)) {
		if token.IsName() {
			return token.Text
		}
	}
	return ""
}
