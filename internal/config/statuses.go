package config

import (
	"cmp"
	"regexp"
	"slices"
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

// sqlstates reads [sqlstate], which maps SQLSTATEs to status words. A word is built in, or is one of own, the words
// from [mutation_status].
func sqlstates(table *tomldoc.Node, own map[string]string) map[string]string {
	words := map[string]string{}
	for _, n := range table.Entries() {
		code, word := strings.ToUpper(n.Key), strings.ToLower(strings.TrimSpace(n.Text("error")))
		class, known := status.Builtin(cmp.Or(own[word], word))
		switch {
		case !sqlstate.MatchString(code):
			n.Bad("%q is not a SQLSTATE", n.Key).Fix("use its five digits and letters, such as 55P03, and not the name of its condition")
		case words[code] != "":
			n.Bad("the SQLSTATE %s is given twice", code).Fix("remove this line")
		case !known || class.OK():
			failures := slices.DeleteFunc(status.Words(), func(word string) bool { return status.Classify(word, nil).OK() })
			n.Bad("%q is not a failure status, and an exception is always a failure", word).
				Fix("use one of: %s", strings.Join(failures, ", ")).Suggest(word, failures)
		default:
			words[code] = class.Word
		}
	}
	return words
}
