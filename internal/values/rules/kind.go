package rules

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// A Kind groups the types that rules treat alike. Kinds are bits, so that one Kind can also be a set of them.
type Kind int

// The kinds of value.
const (
	Text Kind = 1 << iota
	Integer
	Float
	Decimal
	Boolean
	Enum
	DateTime
	Date
	Time
	List
	Input
	JSON

	anyKind  = JSON<<1 - 1
	numbers  = Integer | Float | Decimal
	moments  = DateTime | Date | Time
	leaves   = Text | numbers | Boolean | Enum | moments
	hasZero  = Text | numbers | Boolean | List
	measured = Text | List // bounds apply to their length
	// The library has no Go type for these, or none that is exact, so they are compared here.
	exact = Decimal | moments
)

var kindNames = []string{"String, ID, UUID", "Int, BigInt", "Float", "Decimal", "Boolean", "an enum", "DateTime", "Date", "Time", "a list", "an input", "JSON"}

// String lists the types of each kind in the set.
func (k Kind) String() string {
	var all []string
	for i, name := range kindNames {
		if k&(1<<i) != 0 {
			all = append(all, name)
		}
	}
	return strings.Join(all, ", ")
}

func kindOfScalar(name string) Kind {
	switch name {
	case "Int", "BigInt":
		return Integer
	case "Float":
		return Float
	case "Decimal":
		return Decimal
	case "Boolean":
		return Boolean
	case "DateTime":
		return DateTime
	case "Date":
		return Date
	case "Time":
		return Time
	}
	if s := scalar.Lookup(name); s == nil || s.TakesJSON() {
		return JSON
	}
	return Text
}

// native converts a coerced value other than nil to a Go value for the library. Leaves that mean the same are equal.
func (k Kind) native(v any) any {
	switch {
	case k == Integer:
		n, _ := strconv.ParseInt(input.Text(v), 10, 64) // coercion has checked it
		return n
	case k == Float:
		f, _ := strconv.ParseFloat(input.Text(v), 64)
		return f
	case k&exact != 0:
		return k.parse(input.Text(v))
	}
	return v
}

// parse converts the text of a number or a moment to a decimal or a time.Time.
func (k Kind) parse(text string) any {
	if k&moments != 0 {
		return scalar.Instant(text)
	}
	return parseDecimal(text)
}

// isZero reports whether a value other than nil is an empty string, 0, false or an empty list.
func (k Kind) isZero(v any) bool {
	switch {
	case k == List:
		return len(v.([]any)) == 0
	case k&numbers != 0:
		return parseDecimal(input.Text(v)).sign == 0
	}
	return v == "" || v == false
}

func (k Kind) zeroWord() string {
	switch {
	case k&numbers != 0:
		return "0"
	case k == Boolean:
		return "false"
	}
	return "empty"
}

// A decimal is the exact number sign × 0.digits × 10^exponent. The digits neither start nor end with 0, so equal numbers
// are equal structs. Unlike big.Rat, it takes linear time for a client's number of a million digits.
type decimal struct {
	sign     int // -1, 0 or 1; -2 or 2 for an infinity, and 3 for NaN
	exponent int
	digits   string
}

var notANumber = decimal{sign: 3}

// parseDecimal parses a number in JSON's notation, NaN or an infinity.
func parseDecimal(text string) decimal {
	d := decimal{sign: 1}
	if unsigned, negative := strings.CutPrefix(text, "-"); negative {
		text, d.sign = unsigned, -1
	}
	switch text {
	case "Infinity":
		return decimal{sign: 2 * d.sign}
	case "NaN":
		return notANumber
	}
	if i := strings.IndexAny(text, "eE"); i >= 0 {
		d.exponent, _ = strconv.Atoi(text[i+1:]) // coercion has checked it
		text = text[:i]
	}
	whole, fraction, _ := strings.Cut(text, ".")
	significant := strings.TrimLeft(whole+fraction, "0")
	if significant == "" {
		return decimal{}
	}
	d.exponent += len(significant) - len(fraction)
	d.digits = strings.TrimRight(significant, "0")
	return d
}

func (d decimal) compare(other decimal) int {
	magnitude := cmp.Or(cmp.Compare(d.exponent, other.exponent), strings.Compare(d.digits, other.digits))
	return cmp.Or(cmp.Compare(d.sign, other.sign), d.sign*magnitude)
}
