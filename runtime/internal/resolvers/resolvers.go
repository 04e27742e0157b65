// Package resolvers has graph-gophers answer the root fields that users write in Go, one at a time. All that comes before,
// from validation to limits, is as for any other field.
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

// Set is safe for concurrent use.
type Set struct {
	schema *schema.Schema
	engine *graphql.Schema
	own    func(error) *request.Error
	log    *slog.Logger
}

// New binds root to the SDL, which s must have been loaded with. own returns a resolver's error as it is to be sent,
// if that is of the public type, and otherwise nil.
func New(s *schema.Schema, sdl string, root any, opts []graphql.SchemaOpt, own func(error) *request.Error, log *slog.Logger) (*Set, error) {
	doc, err := schema.ResolverTypes(sdl)
	if err != nil {
		return nil, err
	}
	if err := standsAlone(s, doc); err != nil {
		return nil, err
	}
	sdl = schema.Format(doc)
	if doc.Definitions.ForName("Query") == nil {
		sdl, root = sdl+"type Query { unused: Boolean! }", onlyMutations{root}
	}
	// One at a time, since they share a transaction.
	engine, err := graphql.ParseSchema(sdl, root, slices.Concat([]graphql.SchemaOpt{graphql.MaxParallelism(1)}, opts, []graphql.SchemaOpt{
		graphql.UseStringDescriptions(), graphql.PanicHandler(panics{}), graphql.Logger(gopherslog.LoggerFunc(func(ctx context.Context, value any) {
			log.ErrorContext(ctx, "panic", "error", value, "stack", string(debug.Stack()))
		}))})...)
	return &Set{s, engine, own, log}, err
}

// standsAlone says what graph-gophers would call an unknown type, though the schema has it.
func standsAlone(s *schema.Schema, doc *ast.SchemaDocument) error {
	for _, def := range doc.Definitions {
		names := slices.Concat(def.Types, def.Interfaces)
		for _, f := range def.Fields {
			names = append(names, f.Type.Name())
			for _, arg := range f.Arguments {
				names = append(names, arg.Type.Name())
			}
		}
		for _, name := range names {
			switch there := s.GraphQL.Types[name]; {
			case there == nil || there.BuiltIn || doc.Definitions.ForName(name) != nil:
			case there.Kind == ast.Scalar:
				return fmt.Errorf("%s uses %s, so the SDL needs `scalar %[2]s`, and Go a type that implements it", def.Name, name)
			default:
				return fmt.Errorf("%s uses the compiled type %s, which a resolver cannot; define one of another name, or return an id", def.Name, name)
			}
		}
	}
	return nil
}

// onlyMutations gives graph-gophers the Query that it insists on. It takes a method of either name for that type's root.
type onlyMutations struct{ root any }

func (m onlyMutations) Query() *onlyMutations { return &m }
func (onlyMutations) Unused() bool            { return false }

func (m onlyMutations) Mutation() any {
	if own := reflect.ValueOf(m.root).MethodByName("Mutation"); own.IsValid() && own.Type().NumIn() == 0 && own.Type().NumOut() == 1 {
		return own.Call(nil)[0].Interface()
	}
	return m.root
}

var errPanic = errors.New("a resolver panicked")

type panics struct{}

func (panics) MakePanicError(context.Context, any) *gophers.QueryError {
	return &gophers.QueryError{ResolverError: errPanic}
}

// Query answers a field of Query.
func (s *Set) Query(ctx context.Context, f *selection.Field, vars input.Object) render.Rendered {
	return s.run(ctx, "query", f, vars)
}

// Mutate answers a field of Mutation.
func (s *Set) Mutate(ctx context.Context, f *selection.Field, vars input.Object) render.Rendered {
	return s.run(ctx, "mutation", f, vars)
}

func (s *Set) run(ctx context.Context, operation string, f *selection.Field, vars input.Object) (out render.Rendered) {
	document, variables, bad := newDocument(s.schema, operation, f, vars)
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

// convert passes on what a resolver says, but not what it wraps of the database's.
func (s *Set) convert(ctx context.Context, f *selection.Field, from *gophers.QueryError) *request.Error {
	cause := cmp.Or(from.ResolverError, from.Err)
	err := request.Errorf(status.Failed.Code, "%s", from.Message)
	switch own := s.own(cause); {
	case own != nil:
		err = own
	case errors.Is(cause, errPanic) || postgres.IsFromDatabase(cause):
		class, message := postgres.Classify(cause, s.schema.Policy.SQLStates)
		s.log.Log(ctx, postgres.Level(cause, class), "resolver failed", "field", f.Name, "error", cause)
		err = request.Errorf(class.Code, "%s", message)
	case from.Extensions != nil:
		err.Extensions.More = maps.Clone(from.Extensions)
		err.Extensions.Code, _ = from.Extensions["code"].(string)
		delete(err.Extensions.More, "code")
	case from.Path == nil: // an argument that its Go type does not take
		err.Extensions.Code = request.CodeBadInput
	}
	if _, unfit := json.Marshal(err); unfit != nil {
		s.log.ErrorContext(ctx, "a resolver's error has extensions that are not JSON", "field", f.Name, "error", unfit)
		err.Extensions.More = nil
	}
	err.Extensions.Code, err.Path = cmp.Or(err.Extensions.Code, status.Failed.Code), nil
	err.Cause = cause
	if len(from.Path) > 0 {
		err.Path = from.Path[1:]
	}
	return err
}
