package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"testing"

	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestOnlyTheConfiguredDetailsOfACauseAreSent(t *testing.T) {
	t.Parallel()
	_, cause := pgtest.Pool(t).Exec(t.Context(), `DO $$ BEGIN RAISE 'no' USING HINT = 'try this', DETAIL = 'a row', ERRCODE = '23505'; END $$`)
	for want, details := range map[string]postgres.Details{
		`{"code":"CONFLICT"}`:                                    nil,
		`{"code":"CONFLICT","hint":"try this"}`:                  {"hint"},
		`{"code":"CONFLICT","detail":"a row","errcode":"23505"}`: {"errcode", "detail"},
	} {
		h := &Handler{details: details, opts: Options{FormatError: func(_ context.Context, e *Error) {
			if !errors.Is(e, cause) {
				t.Errorf("the cause is %v", e.Unwrap())
			}
		}}}
		errs := []*request.Error{{Cause: cause, Extensions: request.Extensions{Code: "CONFLICT"}}}
		h.formatErrors(t.Context(), errs)
		if got, _ := json.Marshal(errs[0].Extensions); string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
