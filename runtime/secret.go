package runtime

import (
	"context"
	"maps"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// hideSecrets removes the request's secrets, and signed tokens, from the message and the extensions of each error. It replaces the
// items of errs, because some errors are shared between requests.
func hideSecrets(ctx context.Context, errs []*request.Error) {
	for i, err := range errs {
		secrets, hidden := secret.From(ctx), *err
		hidden.Message = secrets.Hide(err.Message)
		hidden.Extensions.More = maps.Clone(err.Extensions.More)
		for name, value := range hidden.Extensions.More {
			if text, ok := value.(string); ok {
				hidden.Extensions.More[name] = secrets.Hide(text)
			}
		}
		errs[i] = &hidden
	}
}
