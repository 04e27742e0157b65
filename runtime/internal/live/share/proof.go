package share

import (
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/pg/fingerprint"
	"github.com/fraiseql-go/fraiseql/internal/pg/setting"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

// A Proof lists everything that a query can learn of its caller, apart from the role.
type Proof struct {
	from      *Proofs
	inputs    setting.Inputs
	extension bool     // as in inspect.Inputs
	injected  []string // the paths of the claims that are passed as arguments

	objects, version string // the parameter of fingerprint.ObjectsQuery, and its result when the proof was made
	label            string // differs between proofs that differ
}

// Key returns a hash of an operation, and of what the proof says that it can learn of a caller. If p is nil, that is everything.
//
// The hash covers the proof too. So a key that was made with the wrong proof for its operation matches no other.
func (p *Proof) Key(caller *request.Caller, op *request.Operation) request.Key {
	if p == nil {
		return caller.KeyOf(op.Query, op.OperationName, op.Variables)
	}
	parts := append(make([]string, 0, 32), p.label, op.Query, op.OperationName, op.Variables)
	for _, path := range p.injected {
		parts = append(parts, auth.Claim(caller.Claims, path).Raw)
	}

	all := caller.Settings[setting.AllClaims]
	if all == "" || all != caller.Claims { // the embedding program may have put anything there
		parts = append(parts, "text", all)
	} else {
		for name, value := range gjson.Parse(all).ForEach {
			if slices.Contains(p.inputs.Claims, strings.ToLower(name.Str)) {
				parts = append(parts, "claim", name.Str, value.Raw)
			}
		}
	}

	names := make([]string, 0, 8)
	for name := range caller.Settings {
		if p.reads(strings.ToLower(name)) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	for _, name := range names {
		parts = append(parts, "setting", name, caller.Settings[name])
	}
	return (&request.Caller{Role: caller.Role}).KeyOf(parts...)
}

// reads reports whether a setting other than setting.AllClaims can affect the result. All of PostgreSQL's own can.
func (p *Proof) reads(name string) bool {
	claim, isClaim := strings.CutPrefix(name, setting.ClaimPrefix)
	switch {
	case name == setting.AllClaims:
		return false
	case isClaim:
		return slices.Contains(p.inputs.Claims, claim)
	case p.extension || !strings.Contains(name, ".") || strings.HasPrefix(name, "plpgsql."):
		return true
	}
	return slices.Contains(p.inputs.Settings, name) || slices.ContainsFunc(p.inputs.Prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// Verdict says whether a proof still held when a query was read.
type Verdict int

const (
	// Unchecked means that the query failed before the proof could be checked.
	Unchecked Verdict = iota
	// Holds means that the result is right for every caller with the same key.
	Holds
	// Outdated means that the result is right only for the query's own caller.
	Outdated
)

// Check returns a statement whose one value must be given to [Proof.Judge]. It must run after the read, in a later transaction. The
// read's own snapshot would not do: it may be from before a migration that the read then waited for, and whose policies it obeyed.
func (p *Proof) Check() sqlgen.Statement {
	return sqlgen.Statement{SQL: fingerprint.ObjectsQuery, Args: []any{p.objects}}
}

// Judge tells from the result of [Proof.Check] whether the definitions are those that the proof was made from. If they are not, no
// proof from the same inspection is handed out for a while.
func (p *Proof) Judge(result []byte) Verdict {
	if string(result) != p.version {
		p.from.failedAt.Store(new(time.Now()))
		return Outdated
	}
	return Holds
}
