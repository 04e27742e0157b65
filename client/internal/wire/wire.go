// Package wire encodes the requests and decodes the responses of genqlient's generated code, for each of the clients.
package wire

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/Khan/genqlient/graphql"

	"github.com/fraiseql-go/fraiseql/cascade"
)

// ErrStore marks an error from a store.
var ErrStore = errors.New("the cascade could not be applied to the store")

// IsMutation reports whether a request is a mutation. genqlient puts the operation first in its document, before any fragments.
func IsMutation(req *graphql.Request) bool {
	return strings.HasPrefix(strings.TrimSpace(req.Query), "mutation")
}

// Decode decodes the body of a GraphQL response. If that has errors, it returns them as a gqlerror.List.
func Decode(body []byte, res *graphql.Response) error {
	if err := json.Unmarshal(body, res); err != nil {
		return fmt.Errorf("decoding the response: %w", err)
	}
	if len(res.Errors) > 0 {
		return res.Errors
	}
	return nil
}

// Apply applies the cascades in the bodies of responses to a store, and adds any failure to err. A body that is nil stands for a
// mutation whose outcome is unknown, and invalidates the whole store. Apply goes on after ctx has ended, since the writes are done.
func Apply(ctx context.Context, store cascade.Store, err error, bodies ...[]byte) error {
	for _, body := range bodies {
		if failure := cascade.FromResponse(body).Apply(context.WithoutCancel(ctx), store); failure != nil {
			err = errors.Join(err, fmt.Errorf("%w: %w", ErrStore, failure))
		}
	}
	return err
}
