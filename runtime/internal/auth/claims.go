package auth

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

const (
	maxClaims = 100
	maxNames  = 1000
)

// Names are the claims that have become settings. A backend keeps each name until it ends, so their number is bounded.
type Names struct {
	Log *slog.Logger
	// Settings are those of [auth.settings].
	Settings map[string]string

	mu     sync.Mutex
	known  map[string]bool
	warned bool
}

// Identity returns an identity with no role for the claims. Its ID is empty unless they have a subject.
func (n *Names) Identity(claims map[string]any) (request.Caller, error) {
	text, err := encode(claims)
	if err != nil {
		return request.Caller{}, err
	}
	id := request.Caller{Claims: text, Settings: map[string]string{setting.AllClaims: text}}
	all := gjson.Parse(text).Map()
	if subject := all["sub"]; subject.Str != "" || subject.Type == gjson.Number {
		id.ID = "jwt:[" + all["iss"].Raw + "," + subject.Raw + "]"
	}

	// Settings ignore letter case. Of two claims that would share one, neither can be told to be the one that is meant.
	spellings := map[string]int{}
	for name := range all {
		if !setting.OfItsOwn(name) {
			delete(all, name)
		} else {
			spellings[strings.ToLower(name)]++
		}
	}
	for name, value := range all {
		name = strings.ToLower(name)
		if spellings[name] == 1 && value.Type != gjson.Null && n.admit(name) {
			id.Settings[setting.ClaimPrefix+name] = settingValue(value)
		}
	}
	n.fill(id.Settings, text)
	return id, nil
}

// WithoutClaims returns the settings of a caller who has no claims, as a map of the caller's own.
func (n *Names) WithoutClaims() map[string]string {
	settings := make(map[string]string, len(n.Settings))
	n.fill(settings, "")
	return settings
}

// fill adds the settings of [auth.settings]. One whose claim is missing is set to the empty string, so that the caller does
// not inherit a default of the database or of the connection.
func (n *Names) fill(settings map[string]string, claims string) {
	for name, claim := range n.Settings {
		settings[name] = settingValue(Claim(claims, strings.TrimPrefix(claim, "jwt:")))
	}
}

// settingValue returns a string as its text, null as the empty string, and anything else as JSON.
func settingValue(claim gjson.Result) string {
	if claim.Type == gjson.String || claim.Type == gjson.Null {
		return claim.Str
	}
	return claim.Raw
}

func (n *Names) admit(name string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case n.known[name]:
	case len(n.known) < maxNames:
		if n.known == nil {
			n.known = map[string]bool{}
		}
		n.known[name] = true
	case !n.warned:
		n.warned = true
		n.Log.Warn("tokens have had too many names of claims; new ones are now in " + setting.AllClaims + " alone")
	}
	return n.known[name]
}

// unescapeSeparators undoes the two escapes that encoding/json always makes outside ASCII. In a database that lacks those
// characters, they would keep all claims from being read as JSON.
var unescapeSeparators = strings.NewReplacer(`\\`, `\\`, `\u2028`, "\u2028", `\u2029`, "\u2029")

// encode writes claims anew, so that SQL reads just what was verified, also where a token repeats a key.
func encode(claims map[string]any) (string, error) {
	if len(claims) > maxClaims {
		return "", fmt.Errorf("there are more than %d claims", maxClaims)
	}
	var out strings.Builder
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	if enc.Encode(claims) != nil {
		return "", errors.New("the claims are not JSON")
	}
	text := unescapeSeparators.Replace(strings.TrimSuffix(out.String(), "\n"))
	if strings.Contains(strings.ReplaceAll(text, `\\`, ""), `\u0000`) {
		return "", errors.New("a claim holds a NUL character, which PostgreSQL cannot")
	}
	return text, nil
}

// Decode returns a JSON object of claims as a map of the caller's own, with each number as a json.Number.
func Decode(text string) (claims map[string]any, err error) {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	if !gjson.Valid(text) || dec.Decode(&claims) != nil || claims == nil {
		return nil, errors.New("the claims are not a JSON object")
	}
	return claims, nil
}

// Claim returns what is at a dotted path in a JSON object. A key may itself hold dots, as a URL does; where the path can
// be read in two ways, the shorter key wins.
func Claim(claims, path string) gjson.Result {
	object := gjson.Parse(claims)
	if !object.IsObject() {
		return gjson.Result{}
	}
	members := object.Map()
	for i := range len(path) {
		if path[i] == '.' {
			if found := Claim(members[path[:i]].Raw, path[i+1:]); found.Exists() {
				return found
			}
		}
	}
	return members[path]
}
