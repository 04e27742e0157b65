package scalar

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

// Number is a number in JSON's notation. It is kept as text so that it stays exact.
type Number string

// A Token is a value as a client wrote it, before it is parsed as a scalar.
type Token struct {
	Kind TokenKind
	Text string
}

// A TokenKind is the syntax that a value was written in.
type TokenKind int

// The kinds of token.
const (
	Other TokenKind = iota // a list, an object or an enum value
	String
	Integer
	Fraction // a number with a point or an exponent
	Boolean
)

var decimal = regexp.MustCompile(`^-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?$`)

// IsDecimal reports whether text is a number in JSON's notation.
func IsDecimal(text string) bool { return decimal.MatchString(text) }

// MaxExponent is the largest exponent that a client's number may have. It is large enough for every float64. The limit
// exists because PostgreSQL prints every digit of a numeric, so 1e131000 would become 131 kB.
const MaxExponent = 400

// ExponentInRange reports whether a number has no exponent, or one within ±[MaxExponent].
func ExponentInRange(number string) bool {
	i := strings.IndexAny(number, "eE")
	if i < 0 {
		return true
	}
	exponent, err := strconv.Atoi(number[i+1:])
	return err == nil && -MaxExponent <= exponent && exponent <= MaxExponent
}

func parseInt(t Token) (any, error) {
	n, err := strconv.ParseInt(t.Text, 10, 32)
	if t.Kind != Integer || err != nil {
		return nil, errors.New("a whole number from -2147483648 to 2147483647")
	}
	return Number(strconv.FormatInt(n, 10)), nil
}

func parseFloat(t Token) (any, error) {
	f, err := strconv.ParseFloat(t.Text, 64)
	if t.Kind != Integer && t.Kind != Fraction || err != nil || math.IsInf(f, 0) {
		return nil, errors.New("a finite number")
	}
	if f == 0 {
		return Number("0"), nil // PostgreSQL would refuse 1e-999 instead of rounding it
	}
	return Number(t.Text), nil
}

func parseString(t Token) (any, error) {
	if t.Kind != String {
		return nil, errors.New("a string")
	}
	return t.Text, nil
}

func parseBoolean(t Token) (any, error) {
	if t.Kind != Boolean {
		return nil, errors.New("true or false")
	}
	return t.Text == "true", nil
}

func parseID(t Token) (any, error) {
	if t.Kind != String && t.Kind != Integer {
		return nil, errors.New("a string or a whole number")
	}
	return t.Text, nil
}

func parseBigInt(t Token) (any, error) {
	n, err := strconv.ParseInt(t.Text, 10, 64)
	if t.Kind != String && t.Kind != Integer || err != nil {
		return nil, errors.New("a whole number that fits 64 bits")
	}
	return Number(strconv.FormatInt(n, 10)), nil
}

func parseDecimal(t Token) (any, error) {
	if t.Kind == Other || !IsDecimal(t.Text) {
		return nil, errors.New("a number such as 12.50")
	}
	if !ExponentInRange(t.Text) {
		return nil, fmt.Errorf("an exponent of at most ±%d", MaxExponent)
	}
	return Number(t.Text), nil
}

func parseUUID(t Token) (any, error) {
	id, err := uuid.Parse(t.Text)
	if t.Kind != String || err != nil {
		return nil, errors.New("a UUID")
	}
	return id.String(), nil
}
