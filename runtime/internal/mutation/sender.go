package mutation

import (
	"context"
	"encoding/base64"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A sender is what is kept of the caller who first used an idempotency key, to be compared with one who repeats the
// request. It holds only hashes. Its JSON is a stored format.
type sender struct {
	Rights string            `json:"rights"` // the role, and the settings that are not a claim's own
	Claims map[string]string `json:"claims"`
}

func newSender(k key, id *request.Caller) sender {
	hash := func(parts ...any) string { return base64.RawStdEncoding.EncodeToString(k.hash(parts...)[:12]) }
	s := sender{Rights: hash("rights", id.Role, auth.ChosenSettings(id)), Claims: map[string]string{}}
	for name, value := range gjson.Parse(id.Claims).ForEach {
		// These differ between any two tokens. Without a subject, jti may be all that tells two callers apart.
		if !slices.Contains([]string{"exp", "iat", "nbf"}, name.Str) && (name.Str != "jti" || !auth.Named(id)) {
			s.Claims[name.Str] = hash("claim", name.Str, value.Raw)
		}
	}
	return s
}

// actAlike reports whether a request would do the same for two senders, so that the answer of one stands for the other.
//
// Any claim may change when a token is renewed, and any may name a tenant. So a claim that differs counts just if something
// reads it. That is asked of the catalog as it is now, which only a repeat with other claims has to pay for.
func (p *Pipeline) actAlike(ctx context.Context, tx *transaction, a, b sender) (bool, error) {
	if a.Rights != b.Rights {
		return false, nil
	}
	differing := slices.Concat(slices.Collect(maps.Keys(a.Claims)), slices.Collect(maps.Keys(b.Claims)))
	differing = slices.DeleteFunc(differing, func(name string) bool { return a.Claims[name] == b.Claims[name] })
	if len(differing) == 0 {
		return true, nil
	}

	results, err := tx.query(ctx, sqlgen.Statement{SQL: setting.DefinitionsQuery})
	if err != nil {
		return false, err
	}
	definitions, err := setting.ParseDefinitions(results[0][0].text(0))
	if err != nil {
		return false, err
	}
	var calls []string
	for _, op := range p.operations() {
		calls = append(calls, op.Call.Function)
	}
	read := setting.ReadClaims(definitions, calls...)
	mayReadAny := read.Any || p.runsGo()
	return !slices.ContainsFunc(differing, func(name string) bool {
		return read.Named[strings.ToLower(name)] || p.injects(name) || mayReadAny && !auth.KnownToVary(name)
	}), nil
}

// operations returns what a mutation's request can run: the mutations, and the computed fields of their results.
func (p *Pipeline) operations() []*artifact.Operation {
	return slices.AppendSeq(slices.Clone(p.schema.Declared.Computed), maps.Values(p.schema.Mutations))
}

// runsGo reports whether a mutation can run the embedding program's code, which sees all claims.
func (p *Pipeline) runsGo() bool {
	return p.Before != nil || p.After != nil || slices.ContainsFunc(p.operations(), p.schema.Resolved)
}

// injects reports whether an argument is taken from the claim, or from a part of it.
func (p *Pipeline) injects(claim string) bool {
	for _, op := range p.operations() {
		for _, arg := range op.Args {
			if strings.HasPrefix(arg.Inject+".", "jwt:"+claim+".") {
				return true
			}
		}
	}
	return false
}
