package mutation

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
)

// hideSecrets removes the request's secrets, and signed tokens, from what a mutation tells the client. An entity and the fields
// of a typed error are data, and stay as they are. So does a success in a request without secrets, whose message may be a token.
func (f *field) hideSecrets(ctx context.Context) {
	secrets := secret.From(ctx)
	if secrets == nil && f.outcome.class.OK() {
		return
	}
	o := *f.outcome // a copy, because the fields of a group can share one
	if o.message != nil {
		o.message = new(secrets.Hide(*o.message))
	}
	o.status = secrets.Hide(o.status)
	o.fieldErrors = slices.Clone(o.fieldErrors)
	for i := range o.fieldErrors {
		o.fieldErrors[i].Message = secrets.Hide(o.fieldErrors[i].Message)
	}
	if o.typed == nil && !o.class.OK() {
		o.metadata = secrets.HideInJSON(o.metadata)
	}
	f.outcome = &o
}
