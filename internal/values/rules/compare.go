package rules

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// This file has the rules that compare a value with their parameter, with another field, or with the other items of a list.

// comparisons has, for each operator, the orders of two values that satisfy it, and the words that follow "must".
var comparisons = map[string]struct {
	orders                 []int
	length, number, moment string
}{
	"eq":  {[]int{0}, "have exactly", "equal", "equal"},
	"ne":  {[]int{-1, 1}, "not have exactly", "not equal", "not equal"},
	"gt":  {[]int{1}, "have more than", "be greater than", "be after"},
	"gte": {[]int{0, 1}, "have at least", "be at least", "not be before"},
	"lt":  {[]int{-1}, "have fewer than", "be less than", "be before"},
	"lte": {[]int{-1, 0}, "have at most", "be at most", "not be after"},
}

var operatorOf = map[string]string{"min": "gte", "max": "lte", "len": "eq"}

// mustCompare returns the message for comparing a value itself, and not its length.
func (k Kind) mustCompare(operator, other string) string {
	if k&moments != 0 {
		return "must " + comparisons[operator].moment + " " + other
	}
	return "must " + comparisons[operator].number + " " + other
}

// satisfies compares two results of [Kind.parse]. As for floats, NaN satisfies only ne.
func satisfies(a any, operator string, b any) bool {
	var order int
	switch a := a.(type) {
	case time.Time:
		order = a.Compare(b.(time.Time))
	case decimal:
		if a == notANumber || b == notANumber {
			return operator == "ne"
		}
		order = a.compare(b.(decimal))
	}
	return slices.Contains(comparisons[operator].orders, order)
}

// bound prepares a rule that compares a number, a moment or a length with its parameter.
func (s site) bound(r *Rule) *mistake {
	kind, operator := s.Kind, r.Name
	if alias, ok := operatorOf[operator]; ok {
		operator = alias
	}
	switch {
	case r.Param == "" && kind&(DateTime|Date) != 0 && operator != "eq" && operator != "ne":
		s.boundByClock(r, operator)
		return nil
	case r.Param == "":
		return &mistake{"needs a parameter", "write it after " + r.Name + "="}
	case kind&measured != 0:
		n, err := strconv.ParseUint(r.Param, 10, 31)
		if err != nil || !scalar.IsDecimal(r.Param) {
			return &mistake{"bounds the length of " + string(s.Type) + ", but " + r.Param + " is no length", "write a whole number that is not negative"}
		}
		unit := map[Kind]string{Text: "character", List: "item"}[kind]
		if n != 1 {
			unit += "s"
		}
		r.message = fmt.Sprintf("must %s %d %s", comparisons[operator].length, n, unit)
	default:
		if _, bad := s.literal(r.Param); bad != nil {
			return bad
		}
		r.message = kind.mustCompare(operator, r.Param)
	}
	if operator != "ne" {
		r.Operator, r.Limit = operator, r.Param
	}
	r.test = s.libraryTest(r.Name + "=" + r.Param)
	if kind&exact != 0 {
		limit := kind.parse(r.Param)
		r.test = func(v any, _ scope) bool { return satisfies(kind.native(v), operator, limit) }
	}
	return nil
}

// contradicts reports whether two clauses are bounds that no value satisfies together.
func (c Clause) contradicts(other Clause, kind Kind) bool {
	isBound := func(c Clause) bool { return len(c.Rules) == 1 && c.Rules[0].Operator != "" && !c.SkipsZero }
	if !isBound(c) || !isBound(other) {
		return false
	}
	operator, limit := c.Rules[0].Inclusive(kind)
	otherOperator, otherLimit := other.Rules[0].Inclusive(kind)
	a, b := kind.parse(limit), kind.parse(otherLimit)
	switch {
	case operator == "eq":
		return !satisfies(a, otherOperator, b)
	case otherOperator == "eq":
		return !satisfies(b, operator, a)
	}
	// Bounds on opposite sides leave room if each limit satisfies the other bound.
	return operator[0] != otherOperator[0] && (!satisfies(a, otherOperator, b) || !satisfies(b, operator, a))
}

// boundByClock prepares a bound with no parameter, which compares with the current time, or the current date in UTC.
func (s site) boundByClock(r *Rule, operator string) {
	kind, layout, now := s.Kind, time.RFC3339Nano, "the current time"
	if kind == Date {
		layout, now = time.DateOnly, "the current date in UTC"
	}
	r.usesClock, r.message = true, kind.mustCompare(operator, now)
	r.test = func(v any, _ scope) bool {
		return satisfies(kind.native(v), operator, kind.parse(time.Now().UTC().Format(layout)))
	}
}

// literal converts the text of a parameter to a coerced value of the site's type. An enum value may be given by its name or
// by its label.
func (s site) literal(text string) (any, *mistake) {
	if s.Kind == Enum {
		e := s.Enums[s.Type.Named()]
		i := slices.IndexFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Name == text })
		if i < 0 {
			i = slices.IndexFunc(e.Values, func(v *artifact.EnumValue) bool { return v.Label == text })
		}
		if i < 0 {
			return nil, &mistake{"names " + text + ", which is no value of " + e.Name, "use the name or the label of one of its values"}
		}
		return input.Enum(e.Values[i].Name), nil
	}
	token := scalar.Token{Kind: scalar.String, Text: text}
	switch {
	case s.Kind == Boolean && (text == "true" || text == "false"):
		token.Kind = scalar.Boolean
	case s.Kind&numbers != 0 && scalar.IsDecimal(text):
		token.Kind = scalar.Integer
	case s.Kind&numbers != 0: // the library would read 010 as 8
		token.Kind = scalar.Other
	}
	value, want := scalar.Lookup(s.Type.Named()).Parse(token)
	if want != nil {
		return nil, &mistake{fmt.Sprintf("compares with %q, which is no %s", text, s.Type.Named()), "write " + want.Error()}
	}
	return value, nil
}

// equality prepares eq and ne.
func (s site) equality(r *Rule) *mistake {
	if s.Kind&(List|numbers|moments) != 0 {
		return s.bound(r)
	}
	value, bad := s.literal(r.Param)
	if bad != nil {
		return bad
	}
	r.message, r.test = "must be "+show(value), s.libraryTest(r.Name+"="+escape(input.Text(value)))
	if r.Name == "eq" {
		r.Allowed = []any{value}
	} else {
		r.message, r.Refused = "must not be "+show(value), []any{value}
	}
	return nil
}

// show writes a parameter's value for a message.
func show(value any) string {
	if text, isText := value.(string); isText {
		return `"` + text + `"`
	}
	return input.Text(value)
}

// choice prepares oneof and noneof.
func (s site) choice(r *Rule) *mistake {
	var values []any
	var shown, quoted []string
	for _, text := range words(r.Param) {
		value, bad := s.literal(text)
		if bad != nil {
			return bad
		}
		values, shown, quoted = append(values, value), append(shown, show(value)), append(quoted, "'"+input.Text(value)+"'")
	}
	if values == nil {
		return &mistake{"lists no values", "write them with spaces between them"}
	}
	r.test = s.libraryTest(r.Name + "=" + escape(strings.Join(quoted, " ")))
	if r.Name == "oneof" {
		r.message, r.Allowed = "must be one of "+strings.Join(shown, ", "), values
	} else {
		r.message, r.Refused = "must be none of "+strings.Join(shown, ", "), values
	}
	return nil
}

// sibling finds the field that a rule compares its own field with, which must be of the same kind.
func (s site) sibling(name string) (reference, *mistake) {
	other, bad := s.reference(s.siblings, name)
	if bad == nil && (other.Kind != s.Kind || s.Kind == Enum && other.Type.Named() != s.Type.Named()) {
		bad = &mistake{fmt.Sprintf("compares %s with %s, which is %s", s.Type, name, other.Type), "give both fields the same type"}
	}
	return other, bad
}

// compareField prepares eqfield, gtfield, fieldcontains and the like. If the other field is null or absent there is nothing
// to compare with, so only eqfield fails.
func (s site) compareField(r *Rule) *mistake {
	other, bad := s.sibling(r.Param)
	if bad != nil {
		return bad
	}
	kind, tag := s.Kind, strings.Replace(r.Name, "csfield", "field", 1)
	operator := strings.TrimSuffix(tag, "field")
	switch tag {
	case "fieldcontains":
		r.message = "must contain the value of " + other.name
	case "fieldexcludes":
		r.message = "must not contain the value of " + other.name
	default:
		r.message = kind.mustCompare(operator, other.name)
	}
	read := func(fields input.Object) any { return other.native(fields) }
	r.test = func(v any, parent scope) bool {
		w := parent.once(r, read)
		switch {
		case w == nil:
			return operator != "eq"
		case kind&exact != 0:
			return satisfies(kind.native(v), operator, w)
		}
		return library().VarWithValue(kind.native(v), w, tag) == nil
	}
	return nil
}

func (s site) postcodeOfField(r *Rule) *mistake {
	country, bad := s.sibling(r.Param)
	r.message = "must be a postcode of the country in " + r.Param
	r.test = func(v any, parent scope) bool {
		code, given := country.in(parent.fields).(string)
		return !given || library().VarWithValue(v, struct{ Country string }{code}, r.Name+"=Country") == nil
	}
	return bad
}

// unique prepares the rule that a list's items differ, or that one field of them does. Nulls do not count, as in SQL.
func (s site) unique(r *Rule) *mistake {
	key := reference{site: site{Value: s.Items}}
	r.message = "must not have the same item twice"
	switch {
	case r.Param != "" && s.Items.Kind != Input:
		return &mistake{"names a field, but the items of " + string(s.Type) + " have none", "write only unique"}
	case r.Param != "":
		var bad *mistake
		key, bad = s.reference(s.Inputs[s.Type.Named()].Fields, r.Param)
		if bad != nil {
			return bad
		}
		r.message = "must not have two items with the same " + r.Param
	}
	if key.Kind&leaves == 0 {
		return &mistake{"cannot compare values of the type " + string(key.Type), "use it on a list of scalars, or name a scalar field of the items, as in unique=id"}
	}
	r.test = func(v any, _ scope) bool {
		keys := make([]any, 0, len(v.([]any)))
		for _, item := range v.([]any) {
			if value := key.native(item); value != nil {
				keys = append(keys, value)
			}
		}
		return library().Var(keys, "unique") == nil
	}
	return nil
}
