// Package resolvers runs the fields that users write in Go.
//
// The request has already been parsed, validated and checked against the limits like any other. A [Set] turns one field into an
// operation of its own, and has graph-gophers/graphql-go execute it. In that library's schema a compiled type has only its key.
//
// A [Response] joins those results to the rest of a response. It reads the rows that resolvers refer to, and calls the resolver
// of a compiled type's field once for all rows.
package resolvers

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"strings"

	graphql "github.com/graph-gophers/graphql-go"
	gopherslog "github.com/graph-gophers/graphql-go/log"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Config is what a Set needs. Root, Fields, Options and AllowMissing are those of runtime.Resolvers.
type Config struct {
	Schema *schema.Schema
	DB     *postgres.DB
	Log    *slog.Logger

	Root         any
	Fields       []Field
	Options      []graphql.SchemaOpt
	AllowMissing bool

	// AsPublic converts a resolver's error if it is a runtime.Error, and returns nil for any other.
	AsPublic func(error) *request.Error
	// Read returns, for each key, the positional object of the row of set's type, or "" if the session can read none.
	Read func(ctx context.Context, session *postgres.Session, set *selection.Set, keys []string, vars input.Object) ([]string, *request.Error)
}

// Set is the resolvers of one schema. It is safe for concurrent use.
type Set struct {
	Config
	// engines has the schema that executes each resolver that has code. The root fields share one.
	engines map[*artifact.Resolver]*graphql.Schema
}

// New binds the program's code to the resolvers that the schema declares. It returns nil if there are none.
func New(c Config) (*Set, error) {
	switch {
	case c.Root != nil && c.Schema.Resolvers["Query"] == nil && c.Schema.Resolvers["Mutation"] == nil:
		return nil, errors.New("a query or a mutation needs both a method of Root and a declaration, but none is declared; " + howToDeclare +
			"; for a field of a compiled type, put a runtime.ResolveField in Fields instead")
	case c.Schema.Declared.Resolvers == nil && len(c.Fields) == 0:
		return nil, nil
	}
	s := &Set{Config: c, engines: map[*artifact.Resolver]*graphql.Schema{}}
	sdl, err := newEngineSDL(c.Schema)
	if err != nil {
		return nil, err
	}
	if err := s.bindRoot(sdl); err != nil {
		return nil, err
	}
	for _, f := range c.Fields {
		if err := s.bindField(sdl, f); err != nil {
			return nil, fmt.Errorf("%s: %w", f.name, err)
		}
	}
	return s, s.checkComplete()
}

const howToDeclare = "declare it in the file that [schema] resolvers names, and compile again"

func (s *Set) newEngine(sdl string, root any) (*graphql.Schema, error) {
	logPanic := func(ctx context.Context, value any) {
		s.Log.ErrorContext(ctx, "panic", "error", value, "stack", string(debug.Stack()))
	}
	// By default resolvers run one at a time, because they share a transaction. The user's options may override that.
	all := append([]graphql.SchemaOpt{graphql.MaxParallelism(1)}, s.Options...)
	all = append(all, graphql.UseStringDescriptions(), graphql.PanicHandler(panicHandler{}), graphql.Logger(gopherslog.LoggerFunc(logPanic)))
	engine, err := graphql.ParseSchema(sdl, root, all...)
	if err != nil {
		return nil, explain(err.Error())
	}
	return engine, nil
}

// ErrMissing is wrapped by the error for resolvers that are declared but have no code.
var ErrMissing = errors.New("the schema declares resolvers for which this server has no Go code")

// checkComplete reports the resolvers that have no code.
func (s *Set) checkComplete() error {
	var missing []string
	for _, r := range s.Schema.Declared.Resolvers {
		if s.engines[r] == nil {
			missing = append(missing, r.String())
		}
	}
	switch {
	case missing == nil:
	case s.AllowMissing:
		s.Log.Warn(ErrMissing.Error()+", so selecting one is an error", "fields", strings.Join(missing, ", "))
	case s.Root != nil || len(s.Fields) > 0:
		return fmt.Errorf("%w: %s; give Resolvers.Root a method for each query and mutation, and Resolvers.Fields a runtime.ResolveField for each other field",
			ErrMissing, strings.Join(missing, ", "))
	default:
		return fmt.Errorf("%w: %s; serve the project from a Go program that has that code in Options.Resolvers",
			ErrMissing, strings.Join(missing, ", "))
	}
	return nil
}
