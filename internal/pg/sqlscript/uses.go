package sqlscript

import (
	"regexp"
	"slices"
	"strings"
)

// PostgreSQL has no way to ask whether a setting's value is local to the transaction, or what the ON COMMIT clause of a
// temporary table is. This file finds both in the text of statements and functions. An [Execution] relies on what is
// found here only for a setting that has really changed, or a table that has really been created.

// A Scope says how long a setting's new value lasts.
type Scope int

// The scopes of a [settingUse].
const (
	NotSet       Scope = iota // the setting is only read
	Local                     // until the transaction ends
	Session                   // until the session ends
	UnknownScope              // either of the two
)

// A settingUse is one place where SQL sets or reads a setting.
type settingUse struct {
	// Name is in lower case, and RESET ALL counts as a computed name. If Computed is set, Name is only as much of the name's start as is written out.
	Name     string
	Computed bool
	Scope    Scope
}

// maySet reports whether this use may change the setting with the given lower-case name.
func (u settingUse) maySet(name string) bool {
	return u.Scope != NotSet && (u.Name == name || u.Computed && strings.HasPrefix(name, u.Name))
}

// relevantPattern matches every text that may use a setting or have an ON COMMIT clause. Go and PostgreSQL read it alike.
const relevantPattern = `set_config|current_setting|set[\s\\]|on\s+commit`

var relevant = regexp.MustCompile(`(?i)` + relevantPattern)

// visitNested calls visit with the normalized tokens of text. It then does the same for each string in text, because a
// string may be the body of a function or a statement for EXECUTE.
func visitNested(text string, visit func(Tokens)) {
	if !relevant.MatchString(text) {
		return
	}
	tokens := Tokenize(text)
	visit(tokens.normalize())
	for _, token := range tokens {
		if token.Kind == String {
			visitNested(token.Text, visit)
		}
	}
}

// settingUses returns the places where text, or SQL in one of its strings, sets or reads a setting.
func settingUses(text string) []settingUse {
	var uses []settingUse
	visitNested(text, func(tokens Tokens) { uses = append(uses, tokens.settingUses()...) })
	return uses
}

// settingUses returns the places where normalized tokens set or read a setting. It does not look inside strings.
func (ts Tokens) settingUses() []settingUse {
	var uses []settingUse
	for i, token := range ts {
		switch {
		case token.Is("set", "reset") && (i == 0 || ts.Is(i-1, ";", "begin", "then", "else", "loop")):
			uses = append(uses, ts.setCommand(i)...)
		case ts.Calls(i, "set_config", "current_setting"):
			uses = append(uses, ts.settingCall(i))
		}
	}
	return uses
}

// settingKeywords maps the keywords of special forms, such as SET TIME ZONE, to the settings that they change.
var settingKeywords = map[string]string{"schema": "search_path", "time": "timezone", "names": "client_encoding", "xml": "xmloption"}

// setCommand reads the SET or RESET command that starts at i.
func (ts Tokens) setCommand(i int) []settingUse {
	use := settingUse{Scope: Session}
	i++
	if ts.Is(i, "local") && !ts.Is(i+1, ".") {
		use.Scope = Local
		i++
	}
	for ts.Is(i, "session") && !ts.Is(i+1, ".") {
		i++
	}
	parts, end := ts.DottedName(i)
	use.Name = strings.Join(parts, ".")
	switch {
	case ts.Is(end, "."): // the rest is a placeholder of format, or is in another string
		use.Name, use.Computed = use.Name+".", true
	case use.Name == "", use.Name == "all":
		use.Name, use.Computed = "", true
	case use.Name == "constraints", use.Name == "transaction", use.Name == "characteristics":
		return nil
	case use.Name == "authorization": // which resets the role too
		user, role := use, use
		user.Name, role.Name = "session_authorization", "role"
		return []settingUse{user, role}
	case settingKeywords[use.Name] != "":
		use.Name = settingKeywords[use.Name]
	}
	return []settingUse{use}
}

// settingCall reads the call of current_setting or set_config whose name is at i. The tokens must be normalized.
func (ts Tokens) settingCall(i int) settingUse {
	args, _ := ts.Arguments(i + 1)
	use := settingUse{Computed: true}
	if len(args) == 0 {
		return use
	}
	name, isLocal := args[0], args[len(args)-1]
	if name.At(0).Kind == String && (len(name) == 1 || name.Is(1, "||")) {
		use.Name, use.Computed = name[0].Text, len(name) > 1
	}
	switch {
	case ts.Calls(i, "current_setting"):
		use.Scope = NotSet
	case len(isLocal) == 1 && slices.Contains([]string{"true", "t", "on"}, isLocal[0].Text):
		use.Scope = Local
	case len(isLocal) == 1 && slices.Contains([]string{"false", "f", "off"}, isLocal[0].Text):
		use.Scope = Session
	default:
		use.Scope = UnknownScope
	}
	return use
}

// scopeOf returns the scope with which the uses set a setting: NotSet if none sets it, and UnknownScope if they disagree.
// Uses with a computed name count only if no use spells the name out.
func scopeOf(name string, uses []settingUse) Scope {
	for _, computed := range []bool{false, true} {
		found := NotSet
		for _, use := range uses {
			if use.Computed != computed || !use.maySet(name) {
				continue
			}
			if found != NotSet && found != use.Scope {
				return UnknownScope
			}
			found = use.Scope
		}
		if found != NotSet {
			return found
		}
	}
	return NotSet
}

var tuningSetting = regexp.MustCompile(`_timeout$|_mem$|^(enable|log|max_parallel)_|^(jit|client_min_messages|check_function_bodies|synchronous_commit)$`)

// changesNoResult reports whether a setting decides only how quickly statements run, what is logged, or whether they fail.
func changesNoResult(name string) bool {
	return tuningSetting.MatchString(name) && !strings.Contains(name, ".")
}

// onCommitClauses returns "drop", "delete" or "preserve" for each temporary table that text creates. The key is the
// table's name in lower case, or is empty if the name is computed.
func onCommitClauses(text string) map[string]string {
	clauses := map[string]string{}
	visitNested(text, func(ts Tokens) {
		name, isTemporary := "", false
		for i, token := range ts {
			switch {
			case token.Is(";"):
				name, isTemporary = "", false
			case token.Is("temp", "temporary"):
				isTemporary = true
			case token.Is("table") && name == "":
				at := ts.skipIfNotExists(i + 1)
				if ts.At(at).Text == "pg_temp" && ts.Is(at+1, ".") {
					at, isTemporary = at+2, true
				}
				if isTemporary && ts.At(at).IsName() && !ts.Is(at+1, "%") { // % starts a placeholder of format
					name = ts[at].Text
					clauses[name] = "preserve"
				}
			case ts.Match(i, "on", "commit") && i+2 < len(ts):
				clauses[name] = ts[i+2].Text
			}
		}
	})
	return clauses
}
