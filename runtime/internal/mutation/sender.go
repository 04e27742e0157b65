package mutation

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A sender describes the caller who first used an idempotency key, so that a caller who repeats the request can be
// compared with them. It holds only hashes. Its JSON is a stored format.
type sender struct {
	Rights string            `json:"rights"` // of the role, and of the settings that are not just copies of claims
	Claims map[string]string `json:"claims"`
}

func newSender(k key, caller *request.Caller) sender {
	hash := func(parts ...any) string { return base64.RawStdEncoding.EncodeToString(k.hash(parts...)[:12]) }
	s := sender{Rights: hash("rights", caller.Role, auth.ChosenSettings(caller)), Claims: map[string]string{}}
	for name, value := range gjson.Parse(caller.Claims).ForEach {
		// These claims differ between any two tokens. But without a subject, jti may be all that tells two callers apart.
		switch name.Str {
		case "exp", "iat", "nbf":
			continue
		case "jti":
			if auth.Named(caller) {
				continue
			}
		}
		s.Claims[name.Str] = hash("claim", name.Str, value.Raw)
	}
	return s
}

// checkSender returns a refusal unless the responses that are stored for the sealed sender also apply to this caller.
func (g *group) checkSender(ctx context.Context, tx *transaction, sealed string) (refusal *request.Error, _ error) {
	var first sender
	text, _ := g.key.senderSeal.open(sealed)
	readable := json.Unmarshal([]byte(text), &first) == nil
	if !readable {
		return unreadable(), nil
	}
	equivalent, err := g.equivalentSenders(ctx, tx, first, g.key.sender)
	if err != nil || equivalent {
		return nil, err
	}
	return request.Errorf(request.CodeKeyReused, otherSender), nil
}

// equivalentSenders reports whether a request would do the same for both senders.
//
// Any claim may change when a token is renewed, and any claim may name a tenant. So a claim that differs counts only if
// something reads it. The current catalog says which claims are read, and it is queried only when a claim differs.
func (m *Mutator) equivalentSenders(ctx context.Context, tx *transaction, a, b sender) (bool, error) {
	if a.Rights != b.Rights {
		return false, nil
	}
	differing := slices.Concat(slices.Collect(maps.Keys(a.Claims)), slices.Collect(maps.Keys(b.Claims)))
	differing = slices.DeleteFunc(differing, func(name string) bool { return a.Claims[name] == b.Claims[name] })
	if len(differing) == 0 {
		return true, nil
	}

	results, err := tx.query(ctx, sqlgen.Statement{SQL: catalog.CodeQuery})
	if err != nil {
		return false, err
	}
	definitions, err := setting.ParseDefinitions(results[0][0].text(0))
	if err != nil {
		return false, err
	}
	var functions []string
	for _, decl := range m.callable() {
		functions = append(functions, decl.Call.Function)
	}
	read := setting.ReadClaims(definitions, functions...)
	mayReadAny := read.Any || m.runsGo()
	matters := func(claim string) bool {
		return read.Named[strings.ToLower(claim)] || m.injects(claim) || mayReadAny && !auth.KnownToVary(claim)
	}
	return !slices.ContainsFunc(differing, matters), nil
}

// callable returns everything that a mutation operation can call: the mutations, and the computed fields of their results.
func (m *Mutator) callable() []*artifact.Operation {
	return slices.AppendSeq(slices.Clone(m.Schema.Declared.Computed), maps.Values(m.Schema.Mutations))
}

// runsGo reports whether a mutation can run the embedding program's code, which sees every claim.
func (m *Mutator) runsGo() bool {
	return m.Before != nil || m.After != nil || len(m.Schema.Needs) > 0 || slices.ContainsFunc(m.callable(), m.Schema.HasResolver)
}

// injects reports whether any argument is taken from the claim, or from a part of it.
func (m *Mutator) injects(claim string) bool {
	for _, decl := range m.callable() {
		for _, arg := range decl.Args {
			if strings.HasPrefix(arg.Inject+".", "jwt:"+claim+".") {
				return true
			}
		}
	}
	return false
}
