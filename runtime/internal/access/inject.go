package access

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/auth"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// Inject returns args with the arguments that come from claims added. If a claim is missing or has the wrong type, Inject
// returns the reason to refuse the call instead.
func Inject(s *schema.Schema, op *artifact.Operation, args input.Object, claims string) (_ input.Object, refusal string) {
	for _, arg := range op.Args {
		if arg.Inject == "" {
			continue
		}
		claim := auth.Claim(claims, strings.TrimPrefix(arg.Inject, "jwt:"))
		if claim.Type == gjson.Null {
			return nil, "the request lacks the claim " + arg.Inject
		}
		value, fits := coerce(s, claim.Raw, arg.Type)
		// The claim sub is always a string, even where it holds a number.
		if !fits && claim.Type == gjson.String && gjson.Valid(claim.Str) && gjson.Parse(claim.Str).Type == gjson.Number {
			value, fits = coerce(s, claim.Str, arg.Type)
		}
		if !fits {
			return nil, wrongType(arg)
		}
		args = append(slices.Clip(args), input.Member{Name: arg.Name, Value: value})
	}
	return args, ""
}

// wrongType returns the reason to refuse a claim that cannot be passed as its argument. It does not quote the claim's value.
func wrongType(arg *artifact.Field) string {
	return "the claim " + arg.Inject + " is not of the type that is needed"
}

// coerce converts a claim's JSON to an argument's type, and reports whether that is possible.
func coerce(s *schema.Schema, json string, t artifact.TypeRef) (any, bool) {
	literal, err := input.FromJSON(json)
	if err != nil {
		return nil, false
	}
	value, err := (&input.Coercer{Types: s.GraphQL.Types, JSON: true}).Value(literal, typeOf(t))
	return value, err == nil
}

func typeOf(t artifact.TypeRef) *ast.Type {
	if t.IsList() {
		return &ast.Type{Elem: typeOf(t.Elem()), NonNull: t.NonNull()}
	}
	return &ast.Type{NamedType: t.Named(), NonNull: t.NonNull()}
}

// BadClaim returns the reason to refuse a call if its bad value came from a claim, which the client cannot correct in its
// request. Otherwise it returns "".
func BadClaim(op *artifact.Operation, bad *input.Error) string {
	name, _, _ := strings.Cut(strings.ReplaceAll(bad.Path, "[", "."), ".")
	if arg := op.Arg(name); arg != nil && arg.Inject != "" {
		return wrongType(arg)
	}
	return ""
}
