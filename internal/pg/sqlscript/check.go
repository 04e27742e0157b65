package sqlscript

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	fixNoTransaction = "Put it alone in a numbered migration, or in one that has the line " + NoTransactionMarker + ", and not between BEGIN and COMMIT."
	fixNoBlock       = "Put it between BEGIN and COMMIT, together with the statements that need it."
)

// Check returns an error for the first statement that cannot be run with the result that psql would give. It needs no
// database.
func (s Script) Check() error { return s.check(false) }

// CheckMigration is Check for a numbered migration, which may run outside a transaction.
func (s Script) CheckMigration() error { return s.check(s.OutsideTransaction()) }

func (s Script) check(outsideTransaction bool) error {
	if err := cmp.Or(s.checkMarkers(), s.checkEnvironment()); err != nil {
		return err
	}
	isBlock := s.Tool != "" && !outsideTransaction
	var begin *Statement // the BEGIN of the open block, if there is one
	for _, st := range s.Statements() {
		if outsideTransaction && begin == nil && st.needsNoTransaction() {
			continue
		}
		if err := st.check(isBlock || begin != nil); err != nil {
			return err
		}
		switch {
		case st.begins() && begin == nil:
			begin = &st
		case st.commits() && !st.chains():
			begin = nil
		}
	}
	if begin != nil && !isBlock {
		return begin.refuse("End it with COMMIT.", "this transaction is never committed, so psql would roll it back")
	}
	return nil
}

func (s Statement) check(inBlock bool) error {
	switch {
	case s.isBackslashCommand():
		return s.checkBackslashCommand()
	case s.startsWith("rollback") && !s.has("to"), s.startsWith("abort"),
		s.startsWith("prepare", "transaction"), s.startsWith("commit", "prepared"):
		return s.refuse("", "a script runs in one transaction, which it cannot end; to undo a part, use SAVEPOINT and ROLLBACK TO")
	case s.needsNoTransaction():
		return s.refuse(fixNoTransaction, "%s cannot run inside a transaction block", s.command())
	case s.changesTransactionMode():
		return s.refuse("Leave the mode out. To keep other writers away, use LOCK TABLE.",
			"a script's transaction is READ COMMITTED and READ WRITE, and the script cannot change that")
	case s.sqlAfterCopy:
		return s.refuse("Move it to after the rows.", "the statement that follows COPY on its line would not run")
	case inBlock:
		return nil
	}

	// Outside a block, the following statements would have one result in psql and another in the transaction that wraps the
	// file.
	if s.onlySets() {
		for _, u := range settingUses(s.text) {
			if u.Scope == Local && (u.Computed || !changesNoResult(u.Name)) {
				return s.refuse(fixNoBlock, "in psql, a local setting has no effect outside a transaction block")
			}
		}
	}
	if s.startsWith("create") && s.endsWith("on", "commit", "delete", "rows") {
		return s.refuse(fixNoBlock, "in psql, this table would be emptied after each statement outside a transaction block")
	}
	return nil
}

func (s Statement) refuse(fix, format string, args ...any) error {
	failure := s.Locate(fmt.Errorf(format, args...))
	failure.Fix = fix
	return failure
}

var quotedArgument = regexp.MustCompile(`'(?:[^'\\]|\\.)*'|"[^"]*"`)

// checkBackslashCommand accepts only the psql commands that change nothing in the database, such as the \restrict that
// pg_dump writes.
func (s Statement) checkBackslashCommand() error {
	words := strings.Fields(s.text)
	name := words[0]
	switch {
	case name == `\i`, name == `\ir`, name == `\include`, name == `\include_relative`:
		return s.refuse("", "%s is a psql command, not SQL; make the file one of the scripts instead", name)
	case !slices.Contains([]string{`\restrict`, `\unrestrict`, `\echo`, `\timing`}, name) &&
		(name != `\set` || len(words) < 2 || words[1] != "ON_ERROR_STOP"):
		return s.refuse("", "%s is a psql command, not SQL; remove it", name)
	case strings.ContainsAny(quotedArgument.ReplaceAllString(s.text[1:], ""), "\\`"):
		return s.refuse("Give each its own line.", "psql would run another command, or SQL, from the line of this %s", name)
	}
	return nil
}

// needsNoTransaction reports whether this is one of the common statements that PostgreSQL refuses inside a transaction.
// PostgreSQL reports the rarer ones itself, when they run.
func (s Statement) needsNoTransaction() bool {
	for _, verb := range []string{"create", "drop"} {
		if s.startsWith(verb, "database") || s.startsWith(verb, "tablespace") {
			return true
		}
	}
	onIndex := s.startsWith("create", "index") || s.startsWith("create", "unique") || s.startsWith("drop", "index") || s.startsWith("reindex")
	return s.startsWith("vacuum") || s.startsWith("alter", "system") || s.startsWith("discard", "all") ||
		(onIndex || s.startsWith("alter", "table")) && s.has("concurrently")
}

// command returns the first keywords of the statement, to name it in a message.
func (s Statement) command() string {
	words := s.words[:min(2, len(s.words))]
	if s.startsWith("vacuum") {
		words = words[:1]
	} else if i := slices.Index(s.words, "concurrently"); i >= 0 {
		words = s.words[:i+1]
	}
	return strings.ToUpper(strings.Join(words, " "))
}

var unsupportedMode = regexp.MustCompile(`(?i)\b(serializable|repeatable\s+read|read\s+only)\b|transaction_read_only"?\s*(=|to\b|'\s*,)\s*'?(on|true|yes|1)\b`)

// changesTransactionMode reports whether the statement asks for a stricter isolation level or a read-only transaction.
func (s Statement) changesTransactionMode() bool {
	if s.begins() || s.startsWith("set", "transaction") || s.startsWith("set", "session", "characteristics") {
		return unsupportedMode.MatchString(strings.Join(s.words, " "))
	}
	return s.onlySets() && unsupportedMode.MatchString(s.text) &&
		slices.ContainsFunc(settingUses(s.text), func(u settingUse) bool { return strings.Contains(u.Name, "transaction_") })
}
