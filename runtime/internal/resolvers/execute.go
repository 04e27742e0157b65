package resolvers

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	gophers "github.com/graph-gophers/graphql-go/errors"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A result is a value as graph-gophers wrote it, which has already propagated its nulls. The paths of the errors are relative to
// the value, and each passes through one of those nulls.
type result struct {
	json gjson.Result
	errs []*request.Error
}

func failure(errs ...*request.Error) result { return result{errs: errs} }

// child returns the result of a member or an item, whose JSON is value. step is its alias or its index.
func (r result) child(step any, value gjson.Result) result {
	child := result{json: value}
	for _, err := range r.errs {
		if len(err.Path) > 0 && err.Path[0] == step {
			inner := new(*err)
			inner.Path = slices.Clip(err.Path[1:])
			child.errs = append(child.errs, inner)
		}
	}
	return child
}

// execute has graph-gophers run the resolver of f. For a field of a compiled type, the result is a list with an object for each
// row of the batch in ctx.
func (s *Set) execute(ctx context.Context, f *selection.Field, vars input.Object) result {
	engine := s.engines[f.Resolver]
	if engine == nil {
		return failure(request.Errorf(status.Internal.Code, "this server does not have the Go code of %s", f.Resolver))
	}
	document, variables, bad := newDocument(s.Schema, f, vars)
	if bad != nil {
		return failure(bad)
	}
	response := engine.Exec(ctx, document, "", variables)
	out := result{json: gjson.GetBytes(response.Data, aliasPrefix+f.Alias)}
	if !out.json.Exists() && response.Errors == nil {
		response.Errors = append(response.Errors, &gophers.QueryError{ResolverError: errPanic})
	}
	for _, from := range response.Errors {
		err := s.convert(ctx, f, from)
		out.errs = append(out.errs, err)
		if len(err.Path) == 0 { // no part of the value is to blame, so none can be trusted
			out.json = gjson.Result{}
		}
	}
	return out
}

var errPanic = errors.New("a resolver panicked")

type panicHandler struct{}

func (panicHandler) MakePanicError(context.Context, any) *gophers.QueryError {
	return &gophers.QueryError{ResolverError: errPanic}
}

// convert turns a resolver's error into one for the client. The resolver's own message is kept, unless the error wraps
// a database error or comes from a panic.
func (s *Set) convert(ctx context.Context, f *selection.Field, from *gophers.QueryError) *request.Error {
	cause := cmp.Or(from.ResolverError, from.Err)
	err := request.Errorf(status.Failed.Code, "%s", from.Message)
	public := s.AsPublic(cause)
	switch {
	case public != nil:
		err = public
	case errors.Is(cause, errPanic) || errors.Is(cause, errMisfit) || postgres.IsFromDatabase(cause) || isFromDriver(cause):
		err = s.databaseError(ctx, f.Name, cause)
	case from.Path == nil && strings.Contains(from.Message, "incompatible type"): // no value of the argument would fit its Go type
		err = s.databaseError(ctx, f.Name, fmt.Errorf("%w: an argument has the wrong Go type; %s", errMisfit, scalarFix))
	case from.Extensions != nil:
		err.Extensions.More = maps.Clone(from.Extensions)
		err.Extensions.Code, _ = from.Extensions["code"].(string)
		delete(err.Extensions.More, "code")
	case from.Path == nil: // an argument could not be converted to its Go type
		err.Extensions.Code = request.CodeBadInput
	}
	_, marshalErr := json.Marshal(err)
	if marshalErr != nil {
		s.Log.ErrorContext(ctx, "a resolver's error has extensions that are not JSON", "field", f.Name, "error", marshalErr)
		err.Extensions.More = nil
	}
	err.Extensions.Code = cmp.Or(err.Extensions.Code, status.Failed.Code)
	err.Path, err.Cause = nil, cause
	for _, step := range from.Path[min(1, len(from.Path)):] {
		if alias, ok := step.(string); ok {
			step = strings.TrimPrefix(alias, aliasPrefix)
		}
		err.Path = append(err.Path, step)
	}
	err.Path = slices.Clip(err.Path) // each copy of the error then gets a path of its own
	return err.At(f.Node.Position)
}

// isFromDriver reports whether err is one that pgx makes itself. Their texts name columns and Go types, and can quote values.
func isFromDriver(err error) bool {
	_, isScan := errors.AsType[pgx.ScanArgError](err)
	isUnsent := pgconn.SafeToRetry(err) // as when the connection is busy
	return isScan || isUnsent || errors.Is(err, pgx.ErrNoRows) || errors.Is(err, pgx.ErrTooManyRows) || errors.Is(err, pgx.ErrTxClosed) ||
		err != nil && untypedDriverError.MatchString(err.Error())
}

// untypedDriverError matches the errors of pgx that have no type, which are about the number and the types of arguments and columns.
var untypedDriverError = regexp.MustCompile(`failed to encode args\[|number of field descriptions must equal|expected \d+ arguments, got \d+|` +
	`struct doesn't have corresponding row field|cannot find field \S+ in returned row|but dst struct has only`)

// databaseError logs an error whose text clients must not see, and returns the one that they get.
func (s *Set) databaseError(ctx context.Context, field string, cause error) *request.Error {
	class, message := postgres.Classify(cause, s.Schema.Policy.SQLStates)
	s.Log.Log(ctx, postgres.Level(cause, class), "resolver failed", "field", field, postgres.Origin(cause), "error", cause)
	return &request.Error{Message: message, Extensions: request.Extensions{Code: class.Code}, Cause: cause}
}
