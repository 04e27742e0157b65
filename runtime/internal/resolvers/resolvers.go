// Package resolvers runs the root fields that users write in Go, with graph-gophers/graphql-go.
//
// The request has already been parsed, validated and checked against the limits like any other. [Set.Run] turns one
// root field into an operation of its own, and has graph-gophers execute it.
package resolvers

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"runtime/debug"
	"slices"

	graphql "github.com/graph-gophers/graphql-go"
	gophers "github.com/graph-gophers/graphql-go/errors"
	gopherslog "github.com/graph-gophers/graphql-go/log"
	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Set is the resolvers of one schema. It is safe for concurrent use.
type Set struct {
	schema   *schema.Schema
	engine   *graphql.Schema
	asPublic func(error) *request.Error
	log      *slog.Logger
}

// New binds the methods of root to the fields in sdl. s must have been loaded with that SDL. asPublic converts a
// resolver's error if it is a runtime.Error, and returns nil for any other.
func New(s *schema.Schema, sdl string, root any, opts []graphql.SchemaOpt, asPublic func(error) *request.Error, log *slog.Logger) (*Set, error) {
	doc, err := schema.ResolverTypes(sdl)
	if err != nil {
		return nil, err
	}
	if err := checkSelfContained(s, doc); err != nil {
		return nil, err
	}
	sdl = schema.Format(doc)
	if doc.Definitions.ForName("Query") == nil {
		sdl, root = sdl+"type Query { unused: Boolean! }", onlyMutations{root}
	}
	logPanic := func(ctx context.Context, value any) {
		log.ErrorContext(ctx, "panic", "error", value, "stack", string(debug.Stack()))
	}
	// By default resolvers run one at a time, because they share a transaction. The user's options may override that.
	all := append([]graphql.SchemaOpt{graphql.MaxParallelism(1)}, opts...)
	all = append(all, graphql.UseStringDescriptions(), graphql.PanicHandler(panicHandler{}), graphql.Logger(gopherslog.LoggerFunc(logPanic)))
	engine, err := graphql.ParseSchema(sdl, root, all...)
	return &Set{s, engine, asPublic, log}, err
}

// checkSelfContained checks that the resolvers' SDL uses no type of the compiled schema. graph-gophers would report
// such a type as unknown, which is confusing because the schema has it.
func checkSelfContained(s *schema.Schema, doc *ast.SchemaDocument) error {
	for _, def := range doc.Definitions {
		names := slices.Concat(def.Types, def.Interfaces)
		for _, f := range def.Fields {
			names = append(names, f.Type.Name())
			for _, arg := range f.Arguments {
				names = append(names, arg.Type.Name())
			}
		}
		for _, name := range names {
			compiled := s.GraphQL.Types[name]
			switch {
			case compiled == nil || compiled.BuiltIn || doc.Definitions.ForName(name) != nil:
			case compiled.Kind == ast.Scalar:
				return fmt.Errorf("%s uses %s, so the SDL needs `scalar %[2]s`, and a Go type must implement it", def.Name, name)
			default:
				return fmt.Errorf("%s uses the compiled type %s, which resolvers cannot use; define a type with another name, or return an id", def.Name, name)
			}
		}
	}
	return nil
}

// onlyMutations wraps a root that resolves only mutations, because graph-gophers requires a Query type. graph-gophers
// calls methods named Query and Mutation to get the root of each type.
type onlyMutations struct{ root any }

func (m onlyMutations) Query() *onlyMutations { return &m }
func (onlyMutations) Unused() bool            { return false }

func (m onlyMutations) Mutation() any {
	method := reflect.ValueOf(m.root).MethodByName("Mutation")
	if method.IsValid() && method.Type().NumIn() == 0 && method.Type().NumOut() == 1 {
		return method.Call(nil)[0].Interface()
	}
	return m.root
}

var errPanic = errors.New("a resolver panicked")

type panicHandler struct{}

func (panicHandler) MakePanicError(context.Context, any) *gophers.QueryError {
	return &gophers.QueryError{ResolverError: errPanic}
}

// Run runs the resolver of a root field of a query or a mutation.
func (s *Set) Run(ctx context.Context, operation ast.Operation, f *selection.Field, vars input.Object) (out render.Rendered) {
	document, variables, bad := newDocument(s.schema, string(operation), f, vars)
	if bad != nil {
		return render.Rendered{Errors: []*request.Error{bad.At(f.Node.Position)}}
	}
	response := s.engine.Exec(ctx, document, "", variables)
	out.JSON = gjson.GetBytes(response.Data, f.Alias).Raw
	if out.JSON == "" && response.Errors == nil {
		response.Errors = append(response.Errors, &gophers.QueryError{ResolverError: errPanic})
	}
	for _, err := range response.Errors {
		out.Errors = append(out.Errors, s.convert(ctx, f, err).At(f.Node.Position))
	}
	return out
}

// convert turns a resolver's error into one for the client. The resolver's own message is kept, unless the error wraps
// a database error or comes from a panic.
func (s *Set) convert(ctx context.Context, f *selection.Field, from *gophers.QueryError) *request.Error {
	cause := cmp.Or(from.ResolverError, from.Err)
	err := request.Errorf(status.Failed.Code, "%s", from.Message)
	public := s.asPublic(cause)
	switch {
	case public != nil:
		err = public
	case errors.Is(cause, errPanic) || postgres.IsFromDatabase(cause):
		class, message := postgres.Classify(cause, s.schema.Policy.SQLStates)
		s.log.Log(ctx, postgres.Level(cause, class), "resolver failed", "field", f.Name, postgres.Origin(cause), "error", cause)
		err = request.Errorf(class.Code, "%s", message)
	case from.Extensions != nil:
		err.Extensions.More = maps.Clone(from.Extensions)
		err.Extensions.Code, _ = from.Extensions["code"].(string)
		delete(err.Extensions.More, "code")
	case from.Path == nil: // an argument could not be converted to its Go type
		err.Extensions.Code = request.CodeBadInput
	}
	_, marshalErr := json.Marshal(err)
	if marshalErr != nil {
		s.log.ErrorContext(ctx, "a resolver's error has extensions that are not JSON", "field", f.Name, "error", marshalErr)
		err.Extensions.More = nil
	}
	err.Extensions.Code = cmp.Or(err.Extensions.Code, status.Failed.Code)
	err.Path = nil
	err.Cause = cause
	if len(from.Path) > 0 {
		err.Path = from.Path[1:]
	}
	return err
}
