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

// ClaimMapper turns claims into PostgreSQL settings. A backend remembers the name of each setting until it exits, so ClaimMapper
// limits how many different claim names become settings.
type ClaimMapper struct {
	Log *slog.Logger
	// Settings is [auth.settings], which maps the name of a setting to the claim that fills it.
	Settings map[string]string

	mu     sync.Mutex
	known  map[string]bool
	warned bool
}

// Identity returns a caller with the claims and their settings, but no role. Its ID is empty if there is no subject.
func (m *ClaimMapper) Identity(claims map[string]any) (request.Caller, error) {
	text, err := encode(claims)
	if err != nil {
		return request.Caller{}, err
	}
	caller := request.Caller{Claims: text, Settings: map[string]string{setting.AllClaims: text}}
	all := gjson.Parse(text).Map()
	subject := all["sub"]
	if subject.Str != "" || subject.Type == gjson.Number {
		caller.ID = "jwt:[" + all["iss"].Raw + "," + subject.Raw + "]"
	}

	// Setting names are case-insensitive. If two claims differ only in case, neither gets a setting, since either could
	// be the intended one.
	spellings := map[string]int{}
	for name := range all {
		if !setting.HasOwnSetting(name) {
			delete(all, name)
		} else {
			spellings[strings.ToLower(name)]++
		}
	}
	for name, value := range all {
		name = strings.ToLower(name)
		if spellings[name] == 1 && value.Type != gjson.Null && m.admit(name) {
			caller.Settings[setting.ClaimPrefix+name] = settingValue(value)
		}
	}
	m.addConfigured(caller.Settings, text)
	return caller, nil
}

// WithoutClaims returns the settings of a caller who has no claims, in a new map.
func (m *ClaimMapper) WithoutClaims() map[string]string {
	settings := make(map[string]string, len(m.Settings))
	m.addConfigured(settings, "")
	return settings
}

// addConfigured adds the settings of [auth.settings]. A setting whose claim is missing is set to the empty string, so
// that the caller does not inherit a default from the database or the connection.
func (m *ClaimMapper) addConfigured(settings map[string]string, claims string) {
	for name, claim := range m.Settings {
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

// admit reports whether a claim may have a setting of its own, and counts its name against maxNames.
func (m *ClaimMapper) admit(name string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.known[name]:
	case len(m.known) < maxNames:
		if m.known == nil {
			m.known = map[string]bool{}
		}
		m.known[name] = true
	case !m.warned:
		m.warned = true
		m.Log.Warn("tokens have used too many different claim names; new claims are now available only in " + setting.AllClaims)
	}
	return m.known[name]
}

// unescapeSeparators undoes the escapes of U+2028 and U+2029, which encoding/json always writes. If the database's
// encoding lacks those characters, the escapes would keep PostgreSQL from parsing any of the claims as JSON.
var unescapeSeparators = strings.NewReplacer(`\\`, `\\`, `\u2028`, "\u2028", `\u2029`, "\u2029")

// encode marshals the decoded claims again, so that SQL reads exactly what was verified even if the token repeats a
// key.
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
		return "", errors.New("a claim contains a NUL character, which PostgreSQL does not accept")
	}
	return text, nil
}

// Decode parses a JSON object of claims into a new map. Numbers are decoded as json.Number.
func Decode(text string) (claims map[string]any, err error) {
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	if !gjson.Valid(text) || dec.Decode(&claims) != nil || claims == nil {
		return nil, errors.New("the claims are not a JSON object")
	}
	return claims, nil
}

// Claim returns the value at a dotted path in a JSON object. A key may itself contain dots, as a URL does. If the path
// can be split in two ways, the split with the shorter first key is used.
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
