package runtime

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	graphql "github.com/graph-gophers/graphql-go"

	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
	"github.com/fraiseql-go/fraiseql/runtime/internal/resolvers"
)

// Resolvers is the Go code of the fields that the project declares in the file named by [schema] resolvers. Arguments and results
// have the Go types that graph-gophers/graphql-go uses, with a [Ref] for a compiled type. A resolver gets the request's transaction
// from [Tx], and its caller from [CallerOf].
//
// A mutation's resolver runs in a transaction, as a function does. An error anywhere in its result rolls the transaction
// back and makes the whole field null, so the schema shows such a field as nullable.
type Resolvers struct {
	// Root has a method for each query and mutation.
	Root any
	// Fields has the resolver of each field that extends a compiled type.
	Fields []FieldResolver

	// SDL declares more resolvers, in the same way as the project's file. The compiler does not see these, so they are in
	// [Handler.SDL] but not in schema.graphql.
	SDL string
	// Options are passed to graphql.ParseSchema. By default resolvers run one at a time, because they share a transaction.
	Options []graphql.SchemaOpt
	// AllowMissing lets the handler start without some methods of Root or some of the Fields, as a test of other fields may want. It logs
	// a warning, and selecting such a field is an error. By default [New] fails.
	AllowMissing bool
}

// Ref is what a resolver returns for an object of a compiled type: the id of its row, as text. The handler reads all the rows of a
// field in one statement, as the caller. A row that the caller cannot read is null, or is left out of a list of non-null items.
type Ref string

// RefKey returns the id. Any other type with this method can stand for a compiled type too.
func (r Ref) RefKey() string { return string(r) }

// FieldResolver is the code of a field that extends a compiled type. [ResolveField] makes one.
type FieldResolver struct{ field resolvers.Field }

// ResolveField returns the resolver of a field such as "Post.readingTime". resolve is called once with all the rows of a response,
// and returns a value for each, in the same order. Its error fails the field in every row, unless it is a [RowErrors].
//
// encoding/json fills each Row with the fields that the declaration lists in @needs, as a client would get them. Rows that are equal
// in those fields are passed only once. Args is a struct of the field's arguments, or struct{} if it has none.
func ResolveField[Row, Args, Value any](name string, resolve func(ctx context.Context, rows []Row, args Args) ([]Value, error)) FieldResolver {
	return FieldResolver{resolvers.NewField(name, resolve, rowErrors)}
}

// rowErrors returns the errors of single rows if err is a RowErrors, and otherwise err.
func rowErrors(err error) ([]error, error) {
	errs, _ := errors.AsType[RowErrors](err)
	_, isBare := err.(RowErrors) //nolint:errorlint // whatever wraps an empty one is an error itself
	switch {
	case len(errs) > 0:
		return errs, nil
	case isBare:
		return nil, nil
	}
	return nil, err
}

// RowErrors lets a field's resolver fail some rows and not others. It has an item for each row, which is nil if the row's value is good.
// An empty or nil RowErrors fails no row.
type RowErrors []error

func (e RowErrors) Error() string { return fmt.Sprint(errors.Join(e...)) }

// Scalar lets any type that encoding/json can convert be a resolver's argument or result, for any scalar. For example, use a
// Scalar[time.Time] for a DateTime, and a Scalar[uuid.UUID] for an ID. A number, such as a BigInt or a Decimal, can have a numeric T
// or a string T, and arrives with all its digits. A number in an interface value is a json.Number.
type Scalar[T any] struct{ Value T }

// MarshalJSON returns the JSON of s.Value.
func (s Scalar[T]) MarshalJSON() ([]byte, error) { return json.Marshal(s.Value) }

// ImplementsGraphQLType tells graph-gophers that s can be any scalar.
func (Scalar[T]) ImplementsGraphQLType(string) bool { return true }

// UnmarshalGraphQL sets s.Value to an argument's value.
func (s *Scalar[T]) UnmarshalGraphQL(input any) error {
	text, err := json.Marshal(input)
	if err != nil {
		return err
	}
	err = resolvers.DecodeJSON(string(text), &s.Value)
	digits := strings.Trim(string(text), `"`)
	if err == nil || !scalar.IsDecimal(digits) {
		return err
	}
	otherForm := digits
	if digits == string(text) {
		otherForm = strconv.Quote(digits)
	}
	return resolvers.DecodeJSON(otherForm, &s.Value)
}

// bind binds the code to the resolvers that c.Schema declares. It returns nil if there are none.
func (r Resolvers) bind(c resolvers.Config) (*resolvers.Set, error) {
	c.Root, c.Options, c.AllowMissing, c.AsPublic = r.Root, r.Options, r.AllowMissing, internalError
	for _, f := range r.Fields {
		c.Fields = append(c.Fields, f.field)
	}
	set, err := resolvers.New(c)
	if err != nil && !errors.Is(err, resolvers.ErrMissing) {
		err = fmt.Errorf("the option Resolvers: %w", err)
	}
	return set, err
}

// internalError returns the runtime's own form of err if err is or wraps an *Error, and otherwise nil.
func internalError(err error) *request.Error {
	if e, _ := errors.AsType[*Error](err); e != nil {
		return e.internal()
	}
	return nil
}
