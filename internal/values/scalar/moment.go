package scalar

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// This file reads dates and times as RFC 3339 has them and as PostgreSQL prints them. PostgreSQL goes beyond the RFC with
// infinities, years past 9999, years BC, 24:00, and offsets that have seconds or lack minutes.

// A moment is a date with a time of day.
type moment struct {
	wall      time.Time // the date and time as written, to the second
	separator byte      // T, or a space
	fraction  string    // with its point
	offset    time.Duration
	hasOffset bool
}

// A cursor reads text from the left. After a failure it reads nothing more.
type cursor struct {
	rest   string
	failed bool
}

// skip reads the prefix, and reports whether it was there.
func (c *cursor) skip(prefix string) (found bool) {
	c.rest, found = strings.CutPrefix(c.rest, prefix)
	return found
}

func (c *cursor) digits() string {
	n := 0
	for n < len(c.rest) && '0' <= c.rest[n] && c.rest[n] <= '9' {
		n++
	}
	digits := c.rest[:n]
	c.rest = c.rest[n:]
	return digits
}

// pair reads the prefix and then a number of two digits that is less than limit.
func (c *cursor) pair(prefix string, limit int) int {
	found, digits := c.skip(prefix), c.digits()
	if !found || len(digits) != 2 {
		c.failed = true
		return 0
	}
	n := int(digits[0]-'0')*10 + int(digits[1]-'0')
	c.failed = c.failed || n >= limit
	return n
}

// date reads a day of the calendar. The era stands at the very end of the text.
func (c *cursor) date() time.Time {
	const longestYear = 7
	var isBC bool
	c.rest, isBC = strings.CutSuffix(c.rest, " BC")
	digits := c.digits()
	if len(digits) < 4 || len(digits) > longestYear {
		c.failed = true
		return time.Time{}
	}
	year, _ := strconv.Atoi(digits)
	if isBC {
		c.failed, year = c.failed || year == 0, 1-year
	}
	month, day := time.Month(c.pair("-", 13)), c.pair("-", 32)
	date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	c.failed = c.failed || date.Month() != month
	return date
}

func readMoment(text string) (m moment, ok bool) {
	c := cursor{rest: text}
	date := c.date()
	if c.failed || !strings.HasPrefix(c.rest, "T") && !strings.HasPrefix(c.rest, " ") {
		return m, false
	}
	m.separator, c.rest = c.rest[0], c.rest[1:]
	m.wall = date.Add(time.Duration(c.pair("", 24)*3600+c.pair(":", 60)*60+c.pair(":", 60)) * time.Second)
	if before := c.rest; c.skip(".") {
		digits := c.digits()
		c.failed, m.fraction = c.failed || digits == "", before[:1+len(digits)]
	}
	m.hasOffset = c.rest != ""
	if m.hasOffset && !c.skip("Z") {
		sign, unit := "+", time.Second
		if c.rest[0] == '-' {
			sign, unit = "-", -time.Second
		}
		seconds := c.pair(sign, 24) * 3600
		for scale := 60; scale > 0 && c.rest != ""; scale /= 60 {
			seconds += c.pair(":", 60) * scale
		}
		m.offset = time.Duration(seconds) * unit
	}
	return m, !c.failed && c.rest == ""
}

// appendUTC writes the moment as PostgreSQL does when the session's time zone is UTC.
func (m moment) appendUTC(dst []byte) []byte {
	at := m.wall.Add(-m.offset)
	year, era := at.Year(), ""
	if year < 1 {
		year, era = 1-year, " BC"
	}
	for least := 1000; year < least; least /= 10 {
		dst = append(dst, '0')
	}
	dst = strconv.AppendInt(dst, int64(year), 10)
	layout, offset := "-01-02T15:04:05", "+00:00"
	if m.separator == ' ' {
		layout, offset = "-01-02 15:04:05", "+00"
	}
	return append(append(append(at.AppendFormat(dst, layout), m.fraction...), offset...), era...)
}

// AppendInUTC writes a JSON string that is a moment, or a range or multirange of moments, with each of them in UTC. PostgreSQL
// prints them in the session's time zone, which must not show in a response. Any other JSON is written as it is.
func AppendInUTC(dst []byte, raw string) []byte {
	if raw[0] != '"' || strings.HasSuffix(raw, `+00:00"`) {
		return append(dst, raw...)
	}
	dst = append(dst, '"')
	// A range has its bounds in quotes.
	for rest, more := raw[1:len(raw)-1], true; more; {
		var piece string
		piece, rest, more = strings.Cut(rest, `\"`)
		if m, ok := readMoment(piece); ok && m.offset != 0 {
			dst = m.appendUTC(dst)
		} else {
			dst = append(dst, piece...)
		}
		if more {
			dst = append(dst, `\"`...)
		}
	}
	return append(dst, '"')
}

func appendDateTime(dst []byte, raw string) ([]byte, bool) {
	return AppendInUTC(dst, raw), raw[0] == '"'
}

// Infinite reports PostgreSQL's spellings of the dates and moments that come before or after all others.
func Infinite(text string) bool { return text == "infinity" || text == "-infinity" }

// LacksOffset reports a date and time without an offset, as PostgreSQL prints a timestamp.
func LacksOffset(text string) bool {
	m, ok := readMoment(text)
	return ok && !m.hasOffset
}

func parseDateTime(t Token) (any, error) {
	if t.Kind == String {
		if at, err := time.Parse(time.RFC3339, strings.ToUpper(t.Text)); err == nil {
			return at.Format(time.RFC3339Nano), nil
		}
		if m, ok := readMoment(t.Text); ok && m.hasOffset || Infinite(t.Text) {
			return t.Text, nil
		}
	}
	return nil, errors.New(`a date and time with an offset, such as "2025-01-15T10:30:00Z"`)
}

func parseDate(t Token) (any, error) {
	c := cursor{rest: t.Text}
	c.date()
	if t.Kind != String || (c.failed || c.rest != "") && !Infinite(t.Text) {
		return nil, errors.New(`a date such as "2025-01-15"`)
	}
	return t.Text, nil
}

var timeOfDay = regexp.MustCompile(`^(([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?|24:00(:00(\.0+)?)?)(Z|[+-]([01]\d|2[0-3])(:[0-5]\d){0,2})?$`)

func parseTime(t Token) (any, error) {
	if t.Kind != String || !timeOfDay.MatchString(t.Text) {
		return nil, errors.New(`a time such as "10:30:00"`)
	}
	return t.Text, nil
}
