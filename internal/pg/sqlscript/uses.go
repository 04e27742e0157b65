package sqlscript

import (
	"regexp"
	"slices"
	"strings"
)

// PostgreSQL tells neither whether a setting's value is local to the transaction, nor what a temporary table's ON COMMIT
// clause is. This file reads both from the text of statements and functions. What it finds is believed only of a setting
// that has really changed, or a table that has really been made.

// A scope is how long a setting's new value lasts.
type scope int

const (
	onlyRead scope = iota // the text reads the setting, and gives it no value
	local
	session
	unknown
)

// A settingUse is one place where a text sets or reads a setting. The name is empty if it is computed, or is ALL.
type settingUse struct {
	name  string
	scope scope
}

// mentionsPattern finds the texts that are worth reading. It means the same to Go and to PostgreSQL.
const mentionsPattern = `set_config|current_setting|set\s|on\s+commit`

var mentions = regexp.MustCompile(`(?i)` + mentionsPattern)

// eachText calls visit with the tokens of a text, and then with those of each string in it, since a string may be the
// body of a function or a statement for EXECUTE. Words are in lower case, and a string starts with a single quote.
func eachText(text string, visit func(tokens []string)) {
	if !mentions.MatchString(text) {
		return
	}
	var tokens []string
	for s := (scanner{src: text}); s.skipBlanks(); {
		token := s.token()
		for token[0] == '\'' && strings.HasPrefix(s.rest(), "'") {
			token += s.token()
		}
		switch tag := dollarTag.FindString(token); {
		case tag != "":
			token = "'" + strings.TrimSuffix(token[len(tag):], tag)
		case strings.Contains(token[:min(2, len(token))], "'") && token[0] != '"':
			_, body, _ := strings.Cut(token, "'")
			token = "'" + strings.NewReplacer("''", "'", `\'`, "'").Replace(strings.TrimSuffix(body, "'"))
		default:
			token = strings.ToLower(strings.Trim(token, `"`))
		}
		tokens = append(tokens, token)
	}
	visit(tokens)
	for _, token := range tokens {
		if body, isString := strings.CutPrefix(token, "'"); isString {
			eachText(body, visit)
		}
	}
}

// settingUses returns where a text sets or reads settings.
func settingUses(text string) (uses []settingUse) {
	eachText(text, func(tokens []string) {
		for i, token := range tokens {
			startsStatement := i == 0 || slices.Contains([]string{";", "begin", "then", "else", "loop"}, tokens[i-1])
			switch rest := tokens[i+1:]; {
			case (token == "set" || token == "reset") && startsStatement:
				uses = append(uses, setCommand(rest)...)
			case token == "set_config" && hasPrefix(rest, "("):
				uses = append(uses, setConfigCall(arguments(rest)))
			case token == "current_setting" && hasPrefix(rest, "("):
				uses = append(uses, settingUse{literal(arguments(rest)[0]), onlyRead})
			}
		}
	})
	return uses
}

// setCommand reads what follows SET or RESET.
func setCommand(tokens []string) []settingUse {
	lasts := session
	if hasPrefix(tokens, "local") {
		lasts, tokens = local, tokens[1:]
	}
	for hasPrefix(tokens, "session") {
		tokens = tokens[1:]
	}
	if hasPrefix(tokens, "constraints") || hasPrefix(tokens, "transaction") || hasPrefix(tokens, "characteristics") {
		return nil
	}
	if len(tokens) == 0 || tokens[0] == "" || tokens[0] == "all" || !isWordStart(tokens[0][0]) {
		return []settingUse{{"", lasts}}
	}
	name := tokens[0]
	for tokens = tokens[1:]; hasPrefix(tokens, ".") && len(tokens) > 1; tokens = tokens[2:] {
		name += "." + tokens[1]
	}
	if name == "authorization" {
		return []settingUse{{"session_authorization", lasts}, {"role", lasts}}
	}
	if meant, ok := settingKeywords[name]; ok {
		name = meant
	}
	return []settingUse{{name, lasts}}
}

var settingKeywords = map[string]string{"schema": "search_path", "time": "timezone", "names": "client_encoding", "xml": "xmloption"}

func setConfigCall(args [][]string) settingUse {
	use, last := settingUse{literal(args[0]), unknown}, args[len(args)-1]
	switch strings.TrimPrefix(strings.Join(last, " "), "'") {
	case "true", "t", "on":
		use.scope = local
	case "false", "f", "off":
		use.scope = session
	}
	return use
}

// arguments divides the list in the parentheses that tokens start with. There is at least one, which may be empty.
func arguments(tokens []string) [][]string {
	args, depth := [][]string{nil}, 0
	for _, token := range tokens[1:] {
		switch {
		case token == ")" && depth == 0:
			return args
		case token == "," && depth == 0:
			args = append(args, nil)
			continue
		case token == "(":
			depth++
		case token == ")":
			depth--
		}
		args[len(args)-1] = append(args[len(args)-1], token)
	}
	return args
}

// literal returns the string that an argument is, in lower case, or "" if the argument is computed.
func literal(arg []string) string {
	if len(arg) == 0 || !strings.HasPrefix(arg[0], "'") || len(arg) > 1 && arg[1] != ":" {
		return ""
	}
	return strings.ToLower(arg[0][1:])
}

// scopeAmong returns how the uses set a setting, or onlyRead if none does. Those that name it count before any others.
func scopeAmong(uses []settingUse, name string) scope {
	found := onlyRead
	for _, wanted := range []string{name, ""} {
		for _, u := range uses {
			switch {
			case u.name != wanted || u.scope == onlyRead:
			case found == onlyRead:
				found = u.scope
			case found != u.scope:
				found = unknown
			}
		}
		if found != onlyRead {
			break
		}
	}
	return found
}

var tuning = regexp.MustCompile(`_timeout$|_mem$|^(enable|log|max_parallel)_|^(jit|client_min_messages|check_function_bodies|synchronous_commit)$`)

// changesNoResult reports a setting that decides only how quickly statements run, what is logged, or whether they fail.
func changesNoResult(name string) bool {
	return tuning.MatchString(name) && !strings.Contains(name, ".")
}

// onCommitClauses returns "drop", "delete" or "preserve" for each temporary table that a text makes, by the table's name
// in lower case. The name is empty where it is computed.
func onCommitClauses(text string) map[string]string {
	clauses := map[string]string{}
	eachText(text, func(tokens []string) {
		name, temporary := "", false
		for i, token := range tokens {
			switch rest := tokens[i+1:]; {
			case token == ";":
				name, temporary = "", false
			case token == "temp", token == "temporary":
				temporary = true
			case token == "table" && name == "":
				if hasPrefix(rest, "if", "not", "exists") {
					rest = rest[3:]
				}
				if hasPrefix(rest, "pg_temp", ".") {
					rest, temporary = rest[2:], true
				}
				if temporary && len(rest) > 0 && rest[0] != "" && isWordStart(rest[0][0]) && !hasPrefix(rest[1:], "%") {
					name = rest[0]
					clauses[name] = "preserve"
				}
			case token == "on" && hasPrefix(rest, "commit") && len(rest) > 1:
				clauses[name] = rest[1]
			}
		}
	})
	return clauses
}

func hasPrefix(tokens []string, prefix ...string) bool {
	return len(tokens) >= len(prefix) && slices.Equal(tokens[:len(prefix)], prefix)
}
