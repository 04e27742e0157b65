package access

import (
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Secrets returns the secret values among the arguments of an operation's root fields, including those that come from claims. It
// returns nil if there are none.
func Secrets(s *schema.Schema, steps []plan.Step, claims string) (found *secret.Values) {
	for _, step := range steps {
		def := s.SecretArguments[step.Field.Def]
		if def == nil {
			continue
		}
		args := step.Args
		if step.Operation != nil {
			withClaims, refusal := Inject(s, step.Operation, args, claims)
			if refusal == "" {
				args = withClaims
			}
		}
		found = found.Find(s.GraphQL.Types, def, input.Marshal(args))
	}
	return found
}
