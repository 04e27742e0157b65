package sqlgen

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/quote"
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
func Call(index artifact.Index, op *artifact.Operation, args input.Object) (Statement, *input.Error) {
	b := &builder{index: index}
	b.Grow(512)
	b.write("SELECT ", resultColumns[op.Call.Result], " FROM ", op.Call.Function, "(")
	for _, p := range op.Call.Params {
		t := op.Arg(p.Arg).Type
		v, present := args.Get(p.Arg)
		if p.Field != "" {
			object, _ := v.(input.Object)
			t = index.Inputs[t.Named()].Field(p.Field).Type
			v, present = object.Get(p.Field)
		}
		if !present && p.HasDefault {
			continue
		}
		if len(b.args) > 0 {
			b.write(", ")
		}
		if !op.Call.Positional {
			b.write(quote.Identifier(p.Name), " => ")
		}
		if err := b.value(v, t, p.Type); err != nil {
			if p.Field != "" {
				err = err.In(p.Field)
			}
			return Statement{}, err.In(p.Arg)
		}
	}
	b.write(") r")
	if op.Kind == "" {
		b.write("(value)")
	}
	return b.statement(), nil
}

// MissingClaim returns the claim that a call of op needs and that the request lacks, or "". A request has no claims.
func MissingClaim(op *artifact.Operation) string {
	if i := slices.IndexFunc(op.Args, func(arg *artifact.Field) bool { return arg.Inject != "" }); i >= 0 {
		return op.Args[i].Inject
	}
	return ""
}
