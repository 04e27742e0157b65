package sqlgen

import (
	"strconv"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/input"
	"github.com/fraiseql-go/fraiseql/internal/quote"
)

// maxConditions bounds the time that PostgreSQL spends planning one filter.
const maxConditions = 1000

var operators = map[string]string{
	"_eq": " = ", "_neq": " <> ", "_gt": " > ", "_gte": " >= ", "_lt": " < ", "_lte": " <= ",
	"_in": " = ANY", "_nin": " <> ALL",
}

// comparand returns a field as its type, written as an index on it would be.
func comparand(p *artifact.Place) string {
	switch {
	case p.CompareColumn && p.Compare.Base == artifact.BaseEnum:
		return column(p) + "::" + p.Compare.Cast // a domain over an enum has no operators of its own
	case p.CompareColumn:
		return column(p)
	}
	if len(p.Keys) == 1 && !p.ReadColumn {
		return "(t.data->>" + quote.Literal(p.Keys[0]) + ")::" + p.Compare.Cast
	}
	return "(" + stored(p, "t.data::jsonb") + "#>>'{}')::" + p.Compare.Cast
}

// A filter compiles one where argument.
type filter struct {
	*builder
	typ        *artifact.Type
	conditions int
}

// nullCondition is an error because ignoring it would turn a missing value into every row.
func nullCondition() *input.Error {
	return input.Errorf("cannot be null; use _isNull to match nulls, or leave it out to match everything")
}

// join writes n conditions with an operator between them, or its neutral value if there are none.
func (f *filter) join(n int, operator string, write func(i int) *input.Error) *input.Error {
	if f.conditions += n; f.conditions > maxConditions {
		return input.Errorf("the filter has more than %d parts", maxConditions)
	}
	if n == 0 {
		f.write(strconv.FormatBool(operator == " AND "))
		return nil
	}
	f.write("(")
	for i := range n {
		if i > 0 {
			f.write(operator)
		}
		if err := write(i); err != nil {
			return err
		}
	}
	f.write(")")
	return nil
}

// all writes the conjunction of an object's members.
func (f *filter) all(v any, write func(m input.Member) *input.Error) *input.Error {
	object := v.(input.Object)
	return f.join(len(object), " AND ", func(i int) *input.Error {
		m := object[i]
		if m.Value == nil {
			return nullCondition().In(m.Name)
		}
		if err := write(m); err != nil {
			return err.In(m.Name)
		}
		return nil
	})
}

func (f *filter) condition(v any) *input.Error {
	return f.all(v, func(m input.Member) *input.Error {
		switch m.Name {
		case "_and":
			return f.each(m.Value.([]any), " AND ")
		case "_or":
			return f.each(m.Value.([]any), " OR ")
		case "_not":
			f.write("NOT ")
			return f.condition(m.Value)
		}
		return f.all(m.Value, func(op input.Member) *input.Error { return f.compare(f.typ.Field(m.Name), op) })
	})
}

func (f *filter) each(items []any, operator string) *input.Error {
	return f.join(len(items), operator, func(i int) *input.Error {
		if err := f.condition(items[i]); err != nil {
			return err.At(i)
		}
		return nil
	})
}

func (f *filter) compare(field *artifact.Field, op input.Member) *input.Error {
	p := f.typ.Source.Places[field.Name]
	f.write(comparand(p))
	if op.Name == "_isNull" {
		if op.Value == true {
			f.write(" IS NULL")
		} else {
			f.write(" IS NOT NULL")
		}
		return nil
	}
	t, as := field.Type, *p.Compare
	if op.Name == "_in" || op.Name == "_nin" {
		t, as.Cast, as.Array = "["+t+"]", as.Cast+"[]", true
	}
	f.write(operators[op.Name], "(")
	err := f.value(op.Value, t, as)
	f.write(")")
	return err
}
