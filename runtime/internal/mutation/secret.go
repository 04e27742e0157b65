package mutation

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/values/secret"
)

// hideSecrets removes the request's secrets, and signed tokens, from what a failure tells the client. The fields of a typed error
// are data, and stay as they are.
func (f *field) hideSecrets(ctx context.Context) {
	if f.outcome.class.OK() {
		return
	}
	secrets, o := secret.From(ctx), *f.outcome // a copy, because the fields of a group can share one
	if o.message != nil {
		o.message = new(secrets.Hide(*o.message))
	}
	o.status = secrets.Hide(o.status)
	o.fieldErrors = slices.Clone(o.fieldErrors)
	for i := range o.fieldErrors {
		o.fieldErrors[i].Message = secrets.Hide(o.fieldErrors[i].Message)
	}
	if o.typed == nil {
		o.metadata = secrets.HideInJSON(o.metadata)
	}
	f.outcome = &o
}
