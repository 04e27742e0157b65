package token

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/runtime/internal/session"
)

const (
	allClaims   = "request.jwt.claims"
	claimPrefix = "jwt.claims."

	maxClaims = 100
	maxNames  = 1000
)

// PostgreSQL takes only identifiers between dots as the name of a setting.
var settable = regexp.MustCompile(`^[A-Za-z_][\w$]*(\.[A-Za-z_][\w$]*)*$`)

// Names are the claims that have become settings. A backend keeps each name until it ends, so their number is bounded.
type Names struct {
	Log *slog.Logger

	mu     sync.Mutex
	known  map[string]bool
	warned bool
}

// Identity returns an identity with no role for the claims. Its ID is empty unless they have a subject.
func (n *Names) Identity(claims map[string]any) (session.Identity, error) {
	text, err := encode(claims)
	if err != nil {
		return session.Identity{}, err
	}
	id := session.Identity{Claims: text, Settings: map[string]string{allClaims: text}}
	all := gjson.Parse(text).Map()
	if subject := all["sub"]; subject.Str != "" || subject.Type == gjson.Number {
		id.ID = "jwt:[" + all["iss"].Raw + "," + subject.Raw + "]"
	}

	// Settings ignore letter case. Of two claims that would share one, neither can be told to be the one that is meant.
	spellings := map[string]int{}
	for name := range all {
		if len(name) > 63 || !settable.MatchString(name) {
			delete(all, name)
		} else {
			spellings[strings.ToLower(name)]++
		}
	}
	for name, value := range all {
		if name = strings.ToLower(name); spellings[name] == 1 && value.Type != gjson.Null && n.admit(name) {
			if id.Settings[claimPrefix+name] = value.Raw; value.Type == gjson.String {
				id.Settings[claimPrefix+name] = value.Str
			}
		}
	}
	return id, nil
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
		n.Log.Warn("tokens have had too many names of claims; new ones are now in " + allClaims + " alone")
	}
	return n.known[name]
}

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
	text := strings.TrimSuffix(out.String(), "\n")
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
