package config

import (
	"regexp"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
)

// statuses reads [mutation_status], which maps the project's own status words to built-in ones.
func statuses(table *tomldoc.Node) map[string]string {
	own := map[string]string{}
	for _, n := range table.Entries() {
		word, meaning := strings.ToLower(strings.TrimSpace(n.Key)), strings.ToLower(n.Text("error"))
		_, taken := status.Builtin(word)
		class, known := status.Builtin(meaning)
		switch {
		case word == "" || strings.Contains(word, ":"):
			n.Bad("%q is not one word", n.Key).Fix("map the word alone; it then also matches word:detail and failed:word")
		case taken || own[word] != "":
			n.Bad("the status %q already has a meaning", n.Key).Fix("remove this line")
		case !known:
			n.Bad("%q is not a built-in status", meaning).
				Fix("use one of: %s", strings.Join(status.Words(), ", ")).Suggest(meaning, status.Words())
		default:
			own[word] = class.Word
		}
	}
	return own
}

var sqlstate = regexp.MustCompile(`^[0-9A-Z]{5}$`)

// sqlstates reads [sqlstate], which maps SQLSTATEs to statuses, and returns those in their canonical spelling. own has the
// words from [mutation_status].
func sqlstates(table *tomldoc.Node, own map[string]string) map[string]string {
	words := map[string]string{}
	for _, n := range table.Entries() {
		code, word := strings.ToUpper(n.Key), strings.ToLower(strings.TrimSpace(n.Text("error")))
		switch {
		case !sqlstate.MatchString(code):
			n.Bad("%q is not a SQLSTATE", n.Key).Fix("use its five digits and letters, such as 55P03, and not the name of its condition")
		case words[code] != "":
			n.Bad("the SQLSTATE %s is given twice", code).Fix("remove this line")
		case !status.IsFailure(word, own):
			failures := status.Failures()
			n.Bad("%q is not a failure status, and an exception is always a failure", word).
				Fix("use one of: %s", strings.Join(failures, ", ")).Suggest(word, failures)
		default:
			words[code] = status.Canonical(word, own)
		}
	}
	return words
}
