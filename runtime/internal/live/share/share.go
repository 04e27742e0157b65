// Package share decides which callers may be given the result of one read.
//
// A [Proof] lists everything that a query can learn of its caller, and [Proof.Key] hashes only that. So the users of one tenant
// have one key if the policies read only the tenant, and a renewed token has the key of the old one. Without a proof, the key
// covers the whole caller.
//
// A proof is made from the catalog as it was up to two seconds ago, and a policy may have changed since. So every read that is to be
// shared is followed, in the same round trip, by a check that the definitions behind its proof are still the same; see
// [Proof.Check]. The read itself has all of its caller's claims, so its result is right for that caller whatever the check says.
package share

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/pg/fingerprint"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/sqlgen"
)

const (
	// suspension is how long no proof is used after one has failed its check. By then the catalog has been inspected again, or a
	// replica that was behind has had time to catch up.
	suspension = 2 * time.Second
	// maxRemembered limits the proofs that are kept, since clients choose which targets a query combines.
	maxRemembered = 1000
)

// Proofs makes proofs from one inspection of the catalog. It is safe for concurrent use. A nil *Proofs proves nothing.
type Proofs struct {
	inputs   map[string]*inspect.Inputs // by target
	versions map[string]int64           // of the objects that the inputs name

	failedAt atomic.Pointer[time.Time]

	mu         sync.RWMutex
	remembered map[string]*Proof // by their targets and injected claims
}

// Prove works out what each target can learn of its caller. tx must be the transaction that the report was made in, with one snapshot.
func Prove(ctx context.Context, tx pgx.Tx, report *inspect.Report) (_ *Proofs, err error) {
	ps := &Proofs{remembered: map[string]*Proof{}}
	ps.inputs, err = report.Inputs()
	if err != nil {
		return nil, err
	}
	var objects []string
	for _, inputs := range ps.inputs {
		objects = append(objects, inputs.Objects...)
	}
	ps.versions, err = fingerprint.Versions(ctx, tx, distinct(objects))
	if err != nil {
		return nil, err
	}
	return ps, nil
}

// usable reports whether proofs may be used for a caller. One who has no id, claims or settings gains nothing from them.
func (ps *Proofs) usable(caller *request.Caller) bool {
	if ps == nil || caller.ID == "" && caller.Claims == "" && len(caller.Settings) == 0 {
		return false
	}
	failedAt := ps.failedAt.Load()
	return failedAt == nil || time.Since(*failedAt) > suspension
}

// For returns the proof for a result that depends on nothing but some reads, or nil if there is none. injected has the paths of the
// claims that the server passes to those as arguments.
func (ps *Proofs) For(caller *request.Caller, reads []sqlgen.Read, injected []string) *Proof {
	if len(reads) == 0 || !ps.usable(caller) {
		return nil
	}
	targets := make([]string, len(reads))
	for i, r := range reads {
		targets[i] = r.Target
	}
	targets, injected = distinct(targets), distinct(injected)
	name := strings.Join(slices.Concat(targets, []string{""}, injected), "\x00")
	ps.mu.RLock()
	p, known := ps.remembered[name]
	ps.mu.RUnlock()
	if known {
		return p
	}
	p = ps.combine(targets, injected)
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if len(ps.remembered) < maxRemembered {
		ps.remembered[name] = p
	}
	return p
}

// Renew returns a proof that was made earlier if it may still be used for a caller, or else nil.
func (ps *Proofs) Renew(caller *request.Caller, p *Proof) *Proof {
	if p == nil || p.from != ps || !ps.usable(caller) {
		return nil
	}
	return p
}

func (ps *Proofs) combine(targets, injected []string) *Proof {
	p := &Proof{from: ps, injected: injected}
	var objects []string
	for _, target := range targets {
		inputs := ps.inputs[target]
		if inputs == nil {
			return nil
		}
		p.inputs, p.extension = p.inputs.Union(inputs.Inputs), p.extension || inputs.Extension
		objects = append(objects, inputs.Objects...)
	}
	objects = distinct(objects)
	var version int64
	for _, name := range objects {
		version += ps.versions[name]
	}
	p.objects, p.version = fingerprint.Names(objects), strconv.FormatInt(version, 10)
	p.label = fmt.Sprintf("%s %q %q %t", p.version, p.inputs, p.injected, p.extension)
	return p
}

func distinct(names []string) []string {
	slices.Sort(names)
	return slices.Compact(names)
}
