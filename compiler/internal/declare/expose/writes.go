package expose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// writes decides which VOLATILE functions become mutations. PostgreSQL takes a function for VOLATILE, and lets every role
// execute it, unless it is told otherwise. So one that a caller without a token could run waits until the project asks.
type writes struct {
	*reader
	withheld []string
}

func (r *reader) relay() bool { return r.MutationForm == "relay" }

// anonymousMayCall reports whether the role for callers without a token may call a function.
func (r *reader) anonymousMayCall(fn *catalog.Function) bool {
	anonymous := r.catalog.RoleByName(r.Policy.Auth.AnonymousRole)
	return anonymous != nil && fn.Executors.Has(anonymous) && r.catalog.Schema(fn.Schema).Users.Has(anonymous)
}

// withhold reports whether a function is left out for being VOLATILE.
func (w *writes) withhold(fn *catalog.Function) bool {
	switch {
	case !fn.Volatile:
		return false
	case w.MutationForm != "":
		return w.MutationForm == "none"
	case w.Policy.Auth != nil && !w.anonymousMayCall(fn):
		return false
	}
	w.withheld = append(w.withheld, fn.Name)
	return true
}

// report tells of the functions that wait for the project to say whether it wants them.
func (w *writes) report() {
	if w.withheld == nil {
		return
	}
	const most = 5
	names := slices.Compact(slices.Sorted(slices.Values(w.withheld)))
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	otherwise := "add [auth]"
	if auth := w.Policy.Auth; auth != nil {
		otherwise = "revoke EXECUTE on them from PUBLIC and " + auth.AnonymousRole
	}
	w.Findings.Warn(w.Expose.Pos, diag.OpenWrites, "VOLATILE functions are not exposed, since a caller without a token could run them: %s", strings.Join(names, ", ")).
		Fix(`if anyone may, write mutations = "plain" under [expose]; to serve only reads, write mutations = "none"; or %s`, otherwise)
}

// record notes in the artifact that the project has asked for its mutations, where the runtime needs to know.
func (w *writes) record() {
	auth := w.Policy.Auth
	w.Policy.OpenMutations = w.MutationForm == "plain" && (auth == nil || auth.AnonymousRole != "") &&
		slices.ContainsFunc(w.Mutations, func(op *artifact.Operation) bool { return op.Exposed })
}
