package routes

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// grpc builds what the runtime will, so that no artifact holds a schema that cannot be served.
func (s settler) grpc(policy *artifact.GRPC) {
	for _, name := range slices.Sorted(maps.Keys(policy.Methods)) {
		s.checkName(policy, name, s.calls(), "query or mutation")
	}
	file, problems := protoapi.Build(s.api)
	for _, p := range problems {
		code := diag.BadValue
		if p.Clash {
			code = diag.NameClash
		}
		s.Error(policy, code, "%s", p.Message).Fix("%s", p.Mend)
	}
	if _, err := file.Describe(); err != nil && problems == nil {
		s.Error(policy, diag.BadSDL, "the generated .proto is not valid: %v", err).Fix("report this to fraiseql's maintainers, with the declarations")
	}
}
