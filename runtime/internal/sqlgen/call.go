package sqlgen

import (
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// The columns of a mutation's statement, all read as text. Succeeded and the columns after it exist only for an
// artifact.FlagsResponse, whose error_class is in the column Status.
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
	`pg_current_xact_id_if_assigned()`

var resultColumns = map[artifact.Result]string{
	artifact.StatusResponse: `r.status::text, ` + sharedColumns,
	artifact.FlagsResponse: `r.error_class::text, ` + sharedColumns +
		`, r.succeeded::text, r.state_changed::text, r.status_detail::text, r.http_status::text, r.error_detail::jsonb`,
}

// KeepID is a further column for a call. It leaves entity_id in a setting of the transaction, for [Select.ByKeptID].
const KeepID = `, pg_catalog.set_config('fraiseql.entity_id', coalesce(r.entity_id::text, ''), true)`

// Call returns the statement that calls a mutation's function. The call is in the FROM clause, where it runs exactly once
// and to completion, however much of its result is read.
//
// A mutation_response is returned in the columns above. Any other result is one column of JSON, which is the empty string
// if the result is too large to send.
//
// commitCondition is empty, or the result of [CommitCondition]. In that case the statement fails unless the
// mutation_response satisfies it. keepResult may have further columns for a mutation_response, such as [KeepID].
func Call(s *schema.Schema, op *artifact.Operation, args input.Object, commitCondition, keepResult string) (Statement, *input.Error) {
	b := &builder{schema: s, isMutation: true}
	call := b.callExpr(op, args, row{})
	if commitCondition != "" {
		return b.finish(callOrRollBack(resultColumns[op.Call.Result]+keepResult, commitCondition, call))
	}
	if op.Responds() {
		return b.finish("SELECT " + resultColumns[op.Call.Result] + keepResult + " FROM " + call + " r")
	}
	value, from := b.functionResult(op, call, nil)
	if op.Call.Result == artifact.SetOfValues {
		value = "coalesce(jsonb_agg(" + value + "), '[]')"
	}
	maximum := strconv.Itoa(2 * s.Policy.Limits.MaxResponseBytes)
	asText := "SELECT (" + value + ")::text" + from + " OFFSET 0"
	return b.finish("SELECT CASE WHEN octet_length(v) > " + maximum + " THEN '' ELSE v END FROM (" + asText + ") capped(v)")
}

// Function returns the statement that calls a query's function. It has one row for each value, or a single row for a
// connection. set is the selection on the result, or nil if the result has no fields.
func Function(s *schema.Schema, p Projections, op *artifact.Operation, args input.Object, set *selection.Set, vars input.Object) (Statement, *input.Error) {
	b := &builder{schema: s, projections: p, vars: vars}
	call := b.callExpr(op, args, row{})
	if op.Connection {
		return b.finish("SELECT " + b.limitSize(b.functionConnection(op, call, args, set)))
	}
	value, from := b.selectedResult(op, call, set)
	if set != nil && set.Positional {
		value = b.limitSize(value)
	}
	return b.finish("SELECT " + value + from)
}

// computedField returns the value of a computed field of r.
func (b *builder) computedField(r row, op *artifact.Operation, f *selection.Field) string {
	args := b.arguments(f)
	call := b.callExpr(op, args, r)
	if op.Connection {
		return b.functionConnection(op, call, args, f.Sub)
	}
	var value, from string
	write := func() string {
		value, from = b.selectedResult(op, call, f.Sub)
		return value
	}
	if op.Call.Result == artifact.SetOfValues {
		item := b.metered(0, write) // nothing limits the number of items, so each is counted
		return jsonArray(itemsOf(item, from))
	}
	write()
	return "(SELECT " + value + from + ")"
}

// callExpr returns the call of an operation's function. An absent argument is left out of the call, so that the
// parameter's DEFAULT applies. owner is the row that a computed field belongs to.
func (b *builder) callExpr(op *artifact.Operation, args input.Object, owner row) string {
	read := len(b.Reads)
	if !b.isMutation {
		b.addReads(op.CaptureName())
	}
	passed := make([]string, 0, len(op.Call.Params))
	for i := range op.Call.Params {
		p, value := &op.Call.Params[i], ""
		switch {
		case p.Row:
			value = b.sourceRecord(owner) + "::" + p.Type.Cast
		case p.Arg == "" && p.NotNull && !p.HasDefault:
			b.failIn(p.Name, "is always null, so the function would not run")
		case p.Arg != "":
			value = b.inField(p.Arg, func() string { return b.argument(op, p, args) })
			if value != "" {
				b.narrowCall(read, p)
			}
		}
		switch {
		case value == "" && p.Default == "":
			continue
		case value == "":
			value = "(" + p.Default + ")::" + p.Type.Cast
		}
		switch {
		case p.Variadic:
			value = "VARIADIC " + value
		case !op.Call.Positional:
			value = quote.Identifier(p.Name) + " => " + value
		}
		passed = append(passed, value)
	}
	return op.Call.Function + "(" + commaList(passed...) + ")"
}

// argument returns the SQL for one parameter of a call, or "" if the argument is absent and the parameter has a default.
func (b *builder) argument(op *artifact.Operation, p *artifact.Param, args input.Object) string {
	t := op.Arg(p.Arg).Type
	v, present := args.Get(p.Arg)
	if p.Field != "" {
		object, _ := v.(input.Object)
		t = b.schema.Inputs[t.Named()].Field(p.Field).Type
		v, present = object.Get(p.Field)
	}
	write := func() string {
		switch {
		case !present && p.HasDefault:
			return ""
		case v == nil && p.NotNull:
			return b.fail("needs a value, or the function would not run")
		case p.Attributes != nil:
			return b.composite(v, t, p)
		}
		return b.valueParam(v, t, p.Type)
	}
	if p.Field != "" {
		return b.inField(p.Field, write)
	}
	return write()
}
