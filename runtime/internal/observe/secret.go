package observe

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
)

// quotingKeys are the keys of the attributes whose values can quote a request. The others are left alone, so that a client cannot
// blank out the name of a mutation or a role by sending it as a secret.
var quotingKeys = []string{"error", "message", "status", "entity_id", "problem", "problems", "query_name"}

// withoutSecrets returns a copy of a record without the secrets of its request, and without signed tokens.
func withoutSecrets(ctx context.Context, r slog.Record) slog.Record {
	secrets, out := secret.From(ctx), slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	for attr := range r.Attrs {
		if slices.Contains(quotingKeys, attr.Key) {
			attr.Value = slog.AnyValue(hide(secrets, attr.Value.Any()))
		}
		out.AddAttrs(attr)
	}
	return out
}

func hide(secrets *secret.Values, value any) any {
	if err, ok := value.(error); ok {
		return secrets.HideIn(err)
	}
	text := fmt.Sprint(value)
	if visible := secrets.Hide(text); visible != text {
		return visible
	}
	return value
}
