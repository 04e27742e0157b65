package sqlgen

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/quote"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
	"github.com/fraiseql-go/fraiseql/runtime/internal/selection"
)

// The columns of a mutation's statement, all text or jsonb. Those from Succeeded on are only in a FlagsResponse, whose
// error_class takes the place of Status.
const (
	Status = iota
	Message
	EntityID
	Entity
	UpdatedFields
	Cascade
	Metadata
	TransactionID
	Succeeded
	StateChanged
	StatusDetail
	HTTPStatus
	ErrorDetail
)

const sharedColumns = `r.message::text, r.entity_id::text, r.entity::jsonb, to_jsonb(r.updated_fields), r.cascade::jsonb, r.metadata::jsonb, ` +
	`pg_current_xact_id_if_assigned()::text`

var resultColumns = map[artifact.Result]string{
	artifact.StatusResponse: `r.status::text, ` + sharedColumns,
	artifact.FlagsResponse: `r.error_class::text, ` + sharedColumns +
		`, r.succeeded::text, r.state_changed::text, r.status_detail::text, r.http_status::text, r.error_detail::jsonb`,
	artifact.OneValue:    `to_jsonb(r.value)`,
	artifact.SetOfValues: `to_jsonb(r.value)`,
}

// Call returns the statement that calls an operation's function. The call stands in FROM, where it runs once however
// many columns are read. An absent argument is left out of it, so that the parameter's DEFAULT applies.
//
// For a query, set is what is selected of the result, if that has fields.
func Call(s *schema.Schema, op *artifact.Operation, args input.Object, set *selection.Set, vars input.Object) (Statement, *input.Error) {
	b := &builder{schema: s, vars: vars}
	var passed []string
	for _, p := range op.Call.Params {
		t := op.Arg(p.Arg).Type
		v, present := args.Get(p.Arg)
		if p.Field != "" {
			object, _ := v.(input.Object)
			t = s.Inputs[t.Named()].Field(p.Field).Type
			v, present = object.Get(p.Field)
		}
		if !present && p.HasDefault {
			continue
		}
		value := b.value(v, t, p.Type)
		if b.err != nil {
			if p.Field != "" {
				b.err = b.err.In(p.Field)
			}
			return Statement{}, b.err.In(p.Arg)
		}
		if !op.Call.Positional {
			value = quote.Identifier(p.Name) + " => " + value
		}
		passed = append(passed, value)
	}
	columns, from := resultColumns[op.Call.Result], " FROM "+op.Call.Function+"("+list(passed...)+") r"
	if op.Kind == "" {
		from += "(value)"
	}
	if t := op.Returns; set != nil && set.Positional {
		if op.Call.Result == artifact.SetOfValues {
			t = t.Elem()
		}
		columns = b.capped(b.reshaped(columns, t, set), 1)
	}
	return b.statement("SELECT " + columns + from)
}

// MissingClaim returns the claim that a call of op needs and that the request lacks, or "". A request has no claims.
func MissingClaim(op *artifact.Operation) string {
	if i := slices.IndexFunc(op.Args, func(arg *artifact.Field) bool { return arg.Inject != "" }); i >= 0 {
		return op.Args[i].Inject
	}
	return ""
}
