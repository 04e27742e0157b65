package shape

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
)

// This file computes with the literal strings and booleans in a body.

// A truth is the set of values that a condition can have.
type truth uint8

const (
	isTrue truth = 1 << iota
	isFalse
	isNull
	anyTruth = isTrue | isFalse | isNull
)

func truthFrom(b bool) truth {
	if b {
		return isTrue
	}
	return isFalse
}

func truthOf(v *value) (t truth) {
	for _, c := range v.each() {
		text, isLiteral := c.literal()
		switch {
		case c.kinds == 0:
			t |= isNull
		case isLiteral && c.kinds == Boolean:
			t |= truthFrom(text == "true")
		default:
			return anyTruth
		}
	}
	return t
}

func (t truth) not() truth { return t&isNull | t&isTrue<<1 | t&isFalse>>1 }

func (t truth) and(other truth) truth {
	out := t&other&isTrue | (t|other)&isFalse
	if (t|other)&isNull != 0 && t != isFalse && other != isFalse {
		out |= isNull
	}
	return out
}

func (t truth) or(other truth) truth { return t.not().and(other.not()).not() }

// boolean describes the value of a condition.
func (f *frame) boolean(t truth, location int32) typed {
	x := f.builtin(pgtype.BoolOID)
	if t&isTrue != 0 && t&isFalse != 0 {
		return x
	}
	if t == isNull {
		return x.with(sqlNull)
	}
	w := f.write(location)
	w.Text, w.Literal = strconv.FormatBool(t&isTrue != 0), true
	x.value = x.from(w, false)
	if t&isNull != 0 {
		return f.orNull(x)
	}
	return x
}

// compare describes a comparison of two values. It is decided for two literals of one kind, by match.
func compare(a, b typed, match func(a, b string) truth) (t truth) {
	// Other types, such as citext and char, have their own ideas of equality.
	plain := func(x typed) bool {
		return x.hasType(pgtype.TextOID, pgtype.VarcharOID, pgtype.UnknownOID, pgtype.BoolOID) || x.sqlType != nil && x.sqlType.Kind == "e"
	}
	for _, x := range a.each() {
		for _, y := range b.each() {
			left, isLeftLiteral := x.literal()
			right, isRightLiteral := y.literal()
			switch {
			case x.kinds == 0 || y.kinds == 0:
				t |= isNull
			case isLeftLiteral && isRightLiteral && x.kinds == y.kinds && plain(a) && plain(b):
				t |= match(left, right)
			default:
				return anyTruth
			}
		}
	}
	return t
}

func equals(a, b string) truth { return truthFrom(a == b) }

// isLike decides LIKE for a pattern whose only wildcard is a % at its end.
func isLike(text, pattern string) truth {
	prefix, open := strings.CutSuffix(pattern, "%")
	if strings.ContainsAny(prefix, `%_\`) {
		return isTrue | isFalse
	}
	return truthFrom(text == prefix || open && strings.HasPrefix(text, prefix))
}

// isAmong describes x IN (list).
func isAmong(x typed, list []typed) truth {
	t := isFalse
	for _, y := range list {
		t = t.or(compare(x, y, equals))
	}
	return t
}

// isNullValue describes x IS NULL.
func isNullValue(x typed) (t truth) {
	for _, c := range x.each() {
		switch {
		case c.kinds == 0:
			t |= isTrue
		case c.written != nil && !c.written.Prefix && x.columns == nil:
			t |= isFalse
		default:
			t |= isTrue | isFalse
		}
	}
	return t
}

// joinTexts describes a || b for strings. If both are literals, the result is written at the one that is nearer to the served
// function, since a helper's own part is rarely the one with a mistake.
func (f *frame) joinTexts(a, b typed) typed {
	out := f.builtin(pgtype.TextOID)
	if !a.isText() || len(a.each())*len(b.each()) > maxChoices {
		return out
	}
	return out.with(f.mapChoices(a.value, func(x *value) *value {
		return f.mapChoices(b.value, func(y *value) *value {
			switch {
			case x.kinds == 0 || y.kinds == 0:
				return sqlNull
			case x.written == nil:
				return out.value
			case x.written.Prefix:
				return x
			case y.written == nil || !b.isText():
				return f.derivedText(x, x.written.Text, false)
			}
			nearer := y
			if x.written.depth < y.written.depth || x.written.depth == y.written.depth && len(x.written.Text) > len(y.written.Text) {
				nearer = x
			}
			v := f.derivedText(nearer, x.written.Text+y.written.Text, y.written.Literal)
			return v.from(v.written, x.doubtful || y.doubtful)
		})
	}))
}

// maxText limits the length of a computed string, which a body can double in each statement.
const maxText = 4096

// derivedText describes a string that is computed from the literal or prefix c.
func (f *frame) derivedText(c *value, text string, whole bool) *value {
	if len(text) > maxText {
		text, whole = text[:maxText], false
	}
	v := f.textValue(*c.written, text, whole)
	return v.from(v.written, c.doubtful)
}

// editText describes a function of one string. edit is given each literal or prefix, and says whether it knows the result.
func (f *frame) editText(x typed, edit func(text string, whole bool) (string, bool)) typed {
	out := f.builtin(pgtype.TextOID)
	if !x.isText() {
		return untyped // lower and upper take ranges too
	}
	return out.with(f.mapChoices(x.value, func(c *value) *value {
		if c.kinds == 0 {
			return c
		}
		if c.written != nil {
			if text, ok := edit(c.written.Text, c.written.Literal); ok {
				return f.derivedText(c, text, c.written.Literal)
			}
		}
		return out.value
	}))
}

var anchoredWord = regexp.MustCompile(`^\^[\w:]+$`)

// removePrefix describes a regexp_replace that takes one word off the start of a string, as mutation_failure does to its class.
func (f *frame) removePrefix(args []typed) typed {
	if len(args) != 4 {
		return f.builtin(pgtype.TextOID)
	}
	pattern, _ := args[1].literal()
	replacement, isLiteral := args[2].literal()
	flags, _ := args[3].literal()
	return f.editText(f.convert(args[0], f.catalog.Type(pgtype.TextOID)), func(text string, whole bool) (string, bool) {
		if !anchoredWord.MatchString(pattern) || !isLiteral || replacement != "" || flags != "i" {
			return "", false
		}
		word := pattern[1:]
		n := min(len(word), len(text))
		switch {
		case !strings.EqualFold(text[:n], word[:n]):
			return text, true
		case n == len(word):
			return text[n:], true
		}
		return text, whole
	})
}

// concatTexts describes concat(args), which skips nulls.
func (f *frame) concatTexts(args []typed, location int32) typed {
	empty := f.textValue(*f.write(location), "", true)
	out := f.builtin(pgtype.TextOID).with(empty)
	for _, arg := range args {
		out = f.joinTexts(out, arg.with(f.mapChoices(arg.value, func(c *value) *value {
			if c.kinds == 0 {
				return empty
			}
			return c
		})))
	}
	return out
}

// format describes format(args). Only a plain %s keeps what is known of its value.
func (f *frame) format(args []typed, location int32) typed {
	text := f.builtin(pgtype.TextOID)
	pattern, isLiteral := args[0].literal()
	parsed := body.ParseFormat(pattern)
	if !isLiteral || parsed.Invalid != "" || parsed.Needs >= len(args) {
		return text
	}
	literal := func(part string) typed { return text.with(f.derivedText(args[0].value, part, true)) }
	var parts []typed
	for _, s := range parsed.Specifiers {
		value := text
		if s.Type == "s" && !s.Padded {
			value = args[1+s.Argument]
		}
		parts = append(parts, literal(s.Before), value)
	}
	return f.concatTexts(append(parts, literal(parsed.End)), location)
}
