package rules

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
)

// This file has the rules that say whether a field must have a value, which are the only ones that look at null.

// isGiven reports whether a field has a value, in the library's sense. A nullable field is a pointer there, and has one
// unless it is null or absent. Any other field has one unless it is an empty string, 0 or false.
func (v *Value) isGiven(value any) bool {
	return value != nil && (!v.Type.NonNull() || v.Kind == List || !v.Kind.isZero(value))
}

// presence returns the message for a field that must be given, or must not be. It returns "" if the field is always given.
func (v *Value) presence(wanted bool) string {
	switch {
	case !v.Type.NonNull() && wanted:
		return "is required"
	case !v.Type.NonNull():
		return "must be left out"
	case v.Kind == List || v.Kind&hasZero == 0:
		return ""
	case wanted:
		return "must not be " + v.Kind.zeroWord()
	}
	return "must be " + v.Kind.zeroWord()
}

// demand prepares a rule that wants its field to be given, or not, whenever applies returns true.
func (s site) demand(r *Rule, wanted bool, when string, applies func(parent input.Object) bool) *mistake {
	r.checksNull, r.message = true, s.presence(wanted)
	switch {
	case r.message != "":
		r.message += when
	case !wanted:
		return &mistake{"wants no value, but the type " + string(s.Type) + " always has one", "make the field nullable"}
	}
	value := s.Value
	read := func(fields input.Object) any { return applies(fields) }
	r.test = func(v any, parent scope) bool { return value.isGiven(v) == wanted || parent.once(r, read) == false }
	return nil
}

func always(input.Object) bool { return true }

func (s site) required(r *Rule) *mistake { return s.demand(r, true, "", always) }

func (s site) isDefault(r *Rule) *mistake { return s.demand(r, false, "", always) }

// conditions describes the suffixes of rules such as required_if and excluded_with. Each tests some other fields.
var conditions = map[string]struct {
	wordsPerField int // 2 if each field is followed by a value to match, and 1 if it is tested for being given
	applies       func(passed, tested int) bool
	// The words of the message: before the tests, between them, and after a field that has no value to match.
	before, between, state string
}{
	"if":          {2, func(passed, tested int) bool { return passed == tested }, " when ", " and ", ""},
	"unless":      {2, func(passed, _ int) bool { return passed == 0 }, " unless ", " or ", ""},
	"with":        {1, func(passed, _ int) bool { return passed > 0 }, " when ", " or ", " is given"},
	"with_all":    {1, func(passed, tested int) bool { return passed == tested }, " when ", " and ", " is given"},
	"without":     {1, func(passed, tested int) bool { return passed < tested }, " when ", " or ", " is not given"},
	"without_all": {1, func(passed, _ int) bool { return passed == 0 }, " when ", " and ", " is not given"},
}

// conditional prepares a rule such as required_if or excluded_with.
func (s site) conditional(r *Rule) *mistake {
	verb, suffix, _ := strings.Cut(r.Name, "_")
	condition, all := conditions[suffix], words(r.Param)
	if len(all) == 0 || len(all)%condition.wordsPerField != 0 {
		return &mistake{"has an incomplete parameter", "write " + r.Name + "=" + strings.Join([]string{"field", "value"}[:condition.wordsPerField], " ")}
	}
	var tests []func(input.Object) bool
	var phrases []string
	for part := range slices.Chunk(all, condition.wordsPerField) {
		other, bad := s.reference(s.siblings, part[0])
		if bad != nil {
			return bad
		}
		test, state := other.isGiven, condition.state
		if len(part) == 2 {
			test, state, bad = other.matcher(part[1])
		}
		if bad != nil {
			return bad
		}
		phrase := other.name + state
		if suffix == "if" && slices.ContainsFunc(phrases, func(p string) bool { return strings.HasPrefix(p, other.name+" ") }) {
			return &mistake{"names " + other.name + " twice, so it could never apply", "write one " + r.Name + " for each value"}
		}
		tests, phrases = append(tests, func(parent input.Object) bool { return test(other.in(parent)) }), append(phrases, phrase)
	}
	return s.demand(r, verb == "required", condition.before+strings.Join(phrases, condition.between), func(parent input.Object) bool {
		passed := 0
		for _, test := range tests {
			if test(parent) {
				passed++
			}
		}
		return condition.applies(passed, len(tests))
	})
}

// matcher returns a test of whether the field has the value in a parameter, and the words that say so. The value of a list
// is its length, and nil stands for null or absent.
func (ref reference) matcher(text string) (test func(any) bool, state string, _ *mistake) {
	switch {
	case text == "nil" && !ref.Type.NonNull():
		return func(v any) bool { return v == nil }, " is not given", nil
	case ref.Kind&(leaves|List) == 0:
		return nil, "", &mistake{"compares " + ref.name + " with a value, but its type is " + string(ref.Type), "name a scalar, an enum or a list"}
	}
	eq := &Rule{Name: "eq", Param: text}
	bad := ref.equality(eq)
	state = strings.NewReplacer("must have", " has", "must equal", " is", "must be", " is").Replace(eq.message)
	return func(v any) bool { return v != nil && eq.test(v, scope{}) }, state, bad
}
