package rules

import (
	"math/big"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Stricter returns the codes of the clauses of after that may refuse a value which before accepts. It ignores the rules of
// an input's own fields, and returns any clause that it cannot prove to follow from before. Either may be nil, so was gives
// the type that before is for.
func Stricter(was artifact.TypeRef, before, after *Value) (codes []string) {
	if after == nil {
		return nil
	}
	if before == nil || before.Kind != after.Kind {
		before = &Value{}
	}
	for _, clause := range after.Clauses {
		wasNonNull := clause.Code == "required" && was.NonNull() && !after.Type.NonNull()
		if !wasNonNull && !slices.ContainsFunc(before.Clauses, func(old Clause) bool { return old.implies(clause, after.Kind) }) {
			codes = append(codes, clause.Code)
		}
	}
	if was.IsList() {
		was = was.Elem()
	}
	return append(codes, Stricter(was, before.Items, after.Items)...)
}

// implies reports whether every value that satisfies c also satisfies other.
func (c Clause) implies(other Clause, kind Kind) bool {
	if c.SkipsZero && !other.SkipsZero || other.ChecksNull && !c.ChecksNull {
		return false
	}
	for _, r := range c.Rules {
		if !slices.ContainsFunc(other.Rules, func(o *Rule) bool { return r.implies(o, kind) }) {
			return false
		}
	}
	return true
}

func (r *Rule) implies(other *Rule, kind Kind) bool {
	switch {
	case r.message == other.message && (r.Name == other.Name && r.Param == other.Param || r.usesFields || r.usesClock):
		return true
	case r.Name == "required" && other.checksNull:
		return strings.HasPrefix(other.Name, "required_")
	case r.usesFields || r.usesClock || other.usesFields || other.usesClock || other.checksNull:
		return false
	case r.Allowed != nil:
		return !slices.ContainsFunc(r.Allowed, func(v any) bool { return !other.test(v, scope{}) })
	case other.Refused != nil:
		return !slices.ContainsFunc(other.Refused, func(v any) bool { return r.test(v, scope{}) })
	case r.Operator == "" || other.Operator == "":
		return false
	}

	// Both are bounds. The first implies the second if its limit satisfies the second, and it is open on no other side.
	operator, limit := r.Inclusive(kind)
	otherOperator, otherLimit := other.Inclusive(kind)
	a, b, sameSide := kind.parse(limit), kind.parse(otherLimit), operator[0] == otherOperator[0]
	return (sameSide || operator == "eq") && satisfies(a, otherOperator, b) ||
		operator == otherOperator && satisfies(a, "eq", b)
}

// Inclusive returns the rule's Operator and Limit. For whole numbers and lengths, it turns gt and lt into gte and lte.
func (r *Rule) Inclusive(kind Kind) (operator, limit string) {
	step, exclusive := map[string]int64{"gt": 1, "lt": -1}[r.Operator]
	if !exclusive || kind&(Integer|measured) == 0 {
		return r.Operator, r.Limit
	}
	n, _ := new(big.Int).SetString(r.Limit, 10) // Compile has checked it
	return r.Operator + "e", n.Add(n, big.NewInt(step)).String()
}

// MayRefuseOmission returns the codes of the clauses that may refuse a request which leaves the field out. v may be nil.
func (v *Value) MayRefuseOmission(hasDefault bool) (codes []string) {
	if v == nil {
		return nil
	}
	for _, clause := range v.Clauses {
		r := clause.Rules[0]
		// The compiler has checked a default against the rules that depend on nothing else.
		if hasDefault && (r.usesFields || r.usesClock) || !hasDefault && clause.ChecksNull && strings.HasPrefix(r.Name, "required") {
			codes = append(codes, clause.Code)
		}
	}
	return codes
}
