package runtime

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/query/introspect"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// SDL returns the schema that the handler serves, in GraphQL's schema language.
func (h *Handler) SDL() string { return h.schema.Declared.SDL }

// Introspect returns an artifact's response to the standard introspection query, {"data": {"__schema": …}}, indented. It
// needs no database, ignores the artifact's limits, and works even if the artifact has introspection turned off.
func Introspect(compiled []byte) ([]byte, error) {
	s, err := schema.Load(compiled)
	if err != nil {
		return nil, err
	}
	s.Policy.Requests, s.Policy.Limits = artifact.Requests{}, artifact.Limits{MaxDepth: 1, MaxSelections: 1000}
	p, errs := plan.NewPlanner(s, 1).Plan(introspectionQuery, "")
	if errs != nil {
		return nil, fmt.Errorf("runtime: introspection: %w", errs[0])
	}
	execution, bad := p.Bind("")
	if bad != nil {
		return nil, fmt.Errorf("runtime: introspection: %w", bad)
	}
	var w render.Writer
	w.Raw(request.DataPrefix)
	w.Data(execution.Root, func(_ int, f *selection.Field) render.Result {
		return introspect.Write(&w, s.GraphQL, f, nil)
	})
	w.Raw("}\n")
	if w.Errors != nil {
		return nil, fmt.Errorf("runtime: introspection: %w", w.Errors[0])
	}
	var out bytes.Buffer
	err = json.Indent(&out, w.Buf, "", "  ")
	return out.Bytes(), err
}

// introspectionQuery asks for everything. Its fragment Ref follows a type through 32 list and non-null wrappers.
var introspectionQuery = `{
	__schema {
		description
		queryType { name kind } mutationType { name kind } subscriptionType { name kind }
		types {
			kind name description specifiedByURL isOneOf
			fields(includeDeprecated: true) {
				name description args(includeDeprecated: true) { ...Input } type { ...Ref } isDeprecated deprecationReason
			}
			inputFields(includeDeprecated: true) { ...Input }
			interfaces { ...Ref }
			enumValues(includeDeprecated: true) { name description isDeprecated deprecationReason }
			possibleTypes { ...Ref }
		}
		directives { name description isRepeatable locations args(includeDeprecated: true) { ...Input } }
	}
}
fragment Input on __InputValue { name description type { ...Ref } defaultValue isDeprecated deprecationReason }
fragment Ref on __Type { kind name ` + strings.Repeat("ofType { kind name ", 32) + strings.Repeat("}", 33)
