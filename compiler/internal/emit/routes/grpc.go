package routes

import (
	"maps"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/api/protoapi"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// checkGRPC builds the same protobuf descriptors as the runtime will, so that a schema that cannot be served fails to compile.
func (a assigner) checkGRPC(policy *artifact.GRPC) {
	for _, name := range slices.Sorted(maps.Keys(policy.Methods)) {
		a.checkName(policy, name, a.calls(), "query or mutation")
	}
	file, problems := protoapi.Build(a.api)
	for _, p := range problems {
		code := diag.BadValue
		if p.Clash {
			code = diag.NameClash
		}
		a.Error(policy, code, "%s", p.Message).Fix("%s", p.Fix)
	}
	if _, err := file.Describe(); err != nil && problems == nil {
		a.Error(policy, diag.BadSDL, "the generated .proto is not valid: %v", err).Fix("report this to fraiseql's maintainers, with the declarations")
	}
}
