package sqlgen

import (
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/schema"
)

// The columns of a mutation's statement, all read as text. Those from Succeeded on are only in a FlagsResponse, whose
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
	`pg_current_xact_id_if_assigned()`

var resultColumns = map[artifact.Result]string{
	artifact.StatusResponse: `r.status::text, ` + sharedColumns,
	artifact.FlagsResponse: `r.error_class::text, ` + sharedColumns +
		`, r.succeeded::text, r.state_changed::text, r.status_detail::text, r.http_status::text, r.error_detail::jsonb`,
}

// Call returns the statement that calls a mutation's function. The call stands in FROM, where it runs once, and to its
// end, however much of it is read.
//
// Any result but a mutation_response is one column of JSON, which is empty if it is too large to be sent. verdict is
// empty, or the [Verdict] without which a mutation_response is to be rolled back.
func Call(s *schema.Schema, op *artifact.Operation, args input.Object, verdict string) (Statement, *input.Error) {
	b := &builder{schema: s, writes: true}
	call := b.invocation(op, args, row{})
	if verdict != "" {
		return b.statement(judged(resultColumns[op.Call.Result], verdict, call))
	}
	if op.Responds() {
		return b.statement("SELECT " + resultColumns[op.Call.Result] + " FROM " + call + " r")
	}
	value, from := b.results(op, call)
	if op.Call.Result == artifact.SetOfValues {
		value = aggregated(value, "", "")
	}
	most := strconv.Itoa(2 * s.Policy.Limits.MaxResponseBytes)
	return b.statement("SELECT CASE WHEN octet_length(v) > " + most + " THEN '' ELSE v END FROM (SELECT (" + value + ")::text" + from + " OFFSET 0) capped(v)")
}

// Function returns the statement that reads a query's function, with a row for each value or one for a connection. set is
// what is selected of the result, if that has fields.
func Function(s *schema.Schema, op *artifact.Operation, args input.Object, set *selection.Set, vars input.Object) (Statement, *input.Error) {
	b := &builder{schema: s, vars: vars}
	call := b.invocation(op, args, row{})
	if op.Connection {
		return b.statement("SELECT " + b.capped(b.pages(op, call, args, set), 1))
	}
	value, from := b.selected(op, call, set)
	if set != nil && set.Positional {
		value = b.capped(value, 1)
	}
	return b.statement("SELECT " + value + from)
}

// computed returns a computed field of a row.
func (b *builder) computed(r row, op *artifact.Operation, f *selection.Field) string {
	args := b.arguments(f)
	call := b.invocation(op, args, r)
	if op.Connection {
		return b.pages(op, call, args, f.Sub)
	}
	value, from := b.selected(op, call, f.Sub)
	if op.Call.Result == artifact.SetOfValues {
		value = aggregated(value, "", "")
	}
	return "(SELECT " + value + from + ")"
}

// invocation returns the function with its arguments. One that is absent is left out, so that its DEFAULT applies.
func (b *builder) invocation(op *artifact.Operation, args input.Object, owner row) string {
	if b.schema.Policy.Feed {
		b.reads(op.CaptureName())
	}
	var sql strings.Builder
	sql.Grow(len(op.Call.Function) + 64*len(op.Call.Params))
	write := func(parts ...string) {
		for _, part := range parts {
			sql.WriteString(part)
		}
	}
	write(op.Call.Function, "(")
	comma := ""
	for i := range op.Call.Params {
		p, value := &op.Call.Params[i], ""
		switch {
		case p.Row:
			value = b.record(owner) + "::" + p.Type.Cast
		case p.Arg == "" && p.NotNull && !p.HasDefault:
			b.in(p.Name, func() string { return b.fail("is always null, so the function would not run") })
		case p.Arg != "":
			value = b.in(p.Arg, func() string { return b.argument(op, p, args) })
		}
		switch {
		case value == "" && p.Default == "":
			continue
		case value == "":
			value = "(" + p.Default + ")::" + p.Type.Cast
		}
		switch {
		case p.Variadic:
			write(comma, "VARIADIC ", value)
		case op.Call.Positional:
			write(comma, value)
		default:
			write(comma, quote.Identifier(p.Name), " => ", value)
		}
		comma = ", "
	}
	write(")")
	return sql.String()
}

// argument is empty for one that is absent and has a default.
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
		return b.value(v, t, p.Type)
	}
	if p.Field != "" {
		return b.in(p.Field, write)
	}
	return write()
}
