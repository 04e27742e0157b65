package scopes

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file works out the value that PostgreSQL will find for a caller, and spells it as a trigger would.

type value struct {
	text  string
	state state
}

type state uint8

const (
	known   state = iota
	absent        // it is null or an error, and so equals nothing
	unknown       // it could be anything
)

// null is how a column that is null is spelled. No other value has this text, since text is logged as a hash.
const null = "null"

// fromJSON returns the text of a logged value, none of which needs an escape.
func fromJSON(logged string) string { return strings.Trim(logged, `"`) }

// evaluate returns a value for a caller.
func (s *Scopes) evaluate(v tie.Value, caller *request.Caller) value {
	result := value{text: v.Text}
	if v.Setting != "" {
		result = s.setting(v.Setting, caller)
	}
	if v.Path != nil && result.state == known {
		result = member(result.text, v.Path)
	}
	return canonical(result, v.As)
}

// setting returns the value of a setting. One that is not set is null, or empty if the connection has had it before. Taking it
// for empty covers both.
func (s *Scopes) setting(name string, caller *request.Caller) (result value) {
	spellings := 0
	for spelled, text := range caller.Settings {
		if strings.EqualFold(spelled, name) {
			result.text = text
			spellings++
		}
	}
	if spellings > 1 || spellings == 0 && slices.Contains(s.session.Defaults, name) || !s.arrivesUnchanged(result.text) {
		return value{state: unknown}
	}
	return result
}

func (s *Scopes) arrivesUnchanged(text string) bool {
	isUnusual := func(r rune) bool { return r == 0 || r == utf8.RuneError || r > '~' && !s.session.UTF8 }
	return !strings.ContainsFunc(text, isUnusual)
}

var plainJSON = regexp.MustCompile(`^(0|-?[1-9]\d*|true|false)$`)

// member returns the text under a path of keys in some JSON, as ->> does.
func member(text string, path []string) value {
	for _, key := range path {
		var object map[string]json.RawMessage // which keeps the last of two equal keys, as PostgreSQL does
		if text != "" && json.Unmarshal([]byte(text), &object) != nil {
			return value{state: unknown}
		}
		text = string(object[key])
	}
	var unquoted string
	switch {
	case text == "" || text == "null":
		return value{state: absent}
	case plainJSON.MatchString(text):
		return value{text: text}
	case json.Unmarshal([]byte(text), &unquoted) == nil:
		return value{text: unquoted}
	}
	return value{state: unknown}
}

var (
	uuidPunctuation = strings.NewReplacer("-", "", "{", "", "}", "")
	uuidDigits      = regexp.MustCompile(`^[0-9a-f]{32}$`)
	booleans        = map[string]string{"true": "true", "t": "true", "on": "true", "1": "true", "false": "false", "f": "false", "off": "false", "0": "false"}
)

// canonical returns a value as PostgreSQL prints it after a cast to a kind. It is unknown for a spelling that is not understood here.
func canonical(v value, kind tie.Kind) value {
	if v.state != known || kind == "" || kind == tie.Text {
		return v
	}
	if v.text == "" {
		return value{state: absent}
	}
	switch kind {
	case tie.UUID:
		if d := uuidPunctuation.Replace(strings.ToLower(v.text)); uuidDigits.MatchString(d) {
			return value{text: d[:8] + "-" + d[8:12] + "-" + d[12:16] + "-" + d[16:20] + "-" + d[20:]}
		}
	case tie.Integer:
		if n, err := strconv.ParseInt(strings.TrimSpace(v.text), 10, 64); err == nil {
			return value{text: strconv.FormatInt(n, 10)}
		}
	case tie.Boolean:
		if text := booleans[strings.ToLower(v.text)]; text != "" {
			return value{text: text}
		}
	}
	return value{state: unknown}
}

// logged returns what a trigger logs for a column of a kind that equals a value.
func (s *Scopes) logged(v value, kind tie.Kind) value {
	switch {
	case v.state != known || kind != tie.Text:
		return canonical(v, kind)
	case !s.arrivesUnchanged(v.text):
		return value{state: unknown}
	}
	hash := sha256.Sum256([]byte(v.text))
	return value{text: base64.StdEncoding.EncodeToString(hash[:])}
}

// differ reports whether two values are certain not to be equal for a caller.
func (s *Scopes) differ(a, b tie.Value, caller *request.Caller) bool {
	kind := cmp.Or(a.As, b.As) // a constant in a function's text takes the type of the other side
	left, right := canonical(s.evaluate(a, caller), kind), canonical(s.evaluate(b, caller), kind)
	return left.state == absent || right.state == absent || left.state == known && right.state == known && left.text != right.text
}

// Canonical returns a value of a kind as PostgreSQL prints it, or "" if its spelling is not understood.
func Canonical(text string, kind tie.Kind) string { return canonical(value{text: text}, kind).text }
