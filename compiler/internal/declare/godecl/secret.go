package godecl

import (
	"go/types"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// noteSecret reads the option secret of a struct's field. One struct can be read both as an object type and as an input, so
// whether the option has any effect is known only at the end.
func (r *reader) noteSecret(f *artifact.Field, v *types.Var, tag tag, as usage) {
	value, isGiven := tag.options["secret"]
	switch {
	case !isGiven || value == "false":
	case value != "true":
		r.Findings.Error(r.Pos(f), diag.BadTag, "secret cannot be %q", value).Fix("write secret alone")
	default:
		f.Secret = as != asObject
		r.secrets[v.Origin()] = r.secrets[v.Origin()] || f.Secret
	}
}

// checkSecrets reports each option secret that is on neither an argument nor an input field.
func (r *reader) checkSecrets() {
	for v, isInput := range r.secrets {
		if !isInput {
			r.Findings.Error(r.src.pos(v.Pos()), diag.BadTag, "%s is marked secret, but it is not an argument or a field of an input, so nothing would hide it", v.Name()).
				Fix(`to keep it from some roles, use roles=; to leave it out, use fraiseql:"-"`)
		}
	}
}
