package scalar

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// This file parses dates and times, both in RFC 3339 notation and as PostgreSQL prints them. Package time is not enough,
// because PostgreSQL also has infinities, years after 9999, years BC, 24:00, and offsets with seconds or without minutes.

// A timestamp is a date with a time of day, and perhaps an offset from UTC.
type timestamp struct {
	wall      time.Time // the date and time as written, to the second
	separator byte      // T, or a space
	fraction  string    // of a second, including the decimal point
	offset    time.Duration
	hasOffset bool
}

// A scanner consumes text from the left. It records a failure instead of returning it, so the caller checks only once.
type scanner struct {
	rest   string
	failed bool
}

// skip consumes prefix if the text starts with it, and reports whether it did.
func (s *scanner) skip(prefix string) (found bool) {
	s.rest, found = strings.CutPrefix(s.rest, prefix)
	return found
}

func (s *scanner) digits() string {
	n := 0
	for n < len(s.rest) && '0' <= s.rest[n] && s.rest[n] <= '9' {
		n++
	}
	digits := s.rest[:n]
	s.rest = s.rest[n:]
	return digits
}

// twoDigits consumes prefix and then a two-digit number, which must be less than limit.
func (s *scanner) twoDigits(prefix string, limit int) int {
	found := s.skip(prefix)
	digits := s.digits()
	if !found || len(digits) != 2 {
		s.failed = true
		return 0
	}
	n := int(digits[0]-'0')*10 + int(digits[1]-'0')
	s.failed = s.failed || n >= limit
	return n
}

// date consumes a calendar date. It also consumes " BC", which PostgreSQL prints at the very end, after any time of day.
func (s *scanner) date() time.Time {
	const longestYear = 7
	var isBC bool
	s.rest, isBC = strings.CutSuffix(s.rest, " BC")
	digits := s.digits()
	if len(digits) < 4 || len(digits) > longestYear {
		s.failed = true
		return time.Time{}
	}
	year, _ := strconv.Atoi(digits)
	if isBC {
		s.failed = s.failed || year == 0
		year = 1 - year // in package time, 1 BC is the year 0
	}
	month := time.Month(s.twoDigits("-", 13))
	day := s.twoDigits("-", 32)
	date := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	s.failed = s.failed || date.Month() != month
	return date
}

func parseTimestamp(text string) (t timestamp, ok bool) {
	s := scanner{rest: text}
	date := s.date()
	if s.failed || !strings.HasPrefix(s.rest, "T") && !strings.HasPrefix(s.rest, " ") {
		return t, false
	}
	t.separator, s.rest = s.rest[0], s.rest[1:]
	hour := s.twoDigits("", 24)
	minute := s.twoDigits(":", 60)
	second := s.twoDigits(":", 60)
	t.wall = date.Add(time.Duration(hour*3600+minute*60+second) * time.Second)
	afterSeconds := s.rest
	if s.skip(".") {
		digits := s.digits()
		s.failed = s.failed || digits == ""
		t.fraction = afterSeconds[:1+len(digits)]
	}
	t.hasOffset = s.rest != ""
	if t.hasOffset && !s.skip("Z") {
		sign, unit := "+", time.Second
		if s.rest[0] == '-' {
			sign, unit = "-", -time.Second
		}
		seconds := s.twoDigits(sign, 24) * 3600
		for scale := 60; scale > 0 && s.rest != ""; scale /= 60 {
			seconds += s.twoDigits(":", 60) * scale
		}
		t.offset = time.Duration(seconds) * unit
	}
	return t, !s.failed && s.rest == ""
}

// appendUTC appends the timestamp as PostgreSQL prints it when the session's time zone is UTC.
func (t timestamp) appendUTC(dst []byte) []byte {
	at := t.wall.Add(-t.offset)
	year, era := at.Year(), ""
	if year < 1 {
		year, era = 1-year, " BC"
	}
	for least := 1000; year < least; least /= 10 {
		dst = append(dst, '0')
	}
	dst = strconv.AppendInt(dst, int64(year), 10)
	layout, offset := "-01-02T15:04:05", "+00:00"
	if t.separator == ' ' {
		layout, offset = "-01-02 15:04:05", "+00"
	}
	dst = at.AppendFormat(dst, layout)
	dst = append(dst, t.fraction...)
	dst = append(dst, offset...)
	return append(dst, era...)
}

// AppendInUTC appends a JSON value. If the value is a timestamp with an offset, or a range or multirange of them, each is
// converted to UTC. PostgreSQL prints them in the session's time zone, and a response must not depend on that setting.
func AppendInUTC(dst []byte, raw string) []byte {
	if raw[0] != '"' || strings.HasSuffix(raw, `+00:00"`) {
		return append(dst, raw...)
	}
	dst = append(dst, '"')
	// The bounds of a range are in quotes, so each piece between quotes may be a timestamp.
	for rest, more := raw[1:len(raw)-1], true; more; {
		var piece string
		piece, rest, more = strings.Cut(rest, `\"`)
		if t, ok := parseTimestamp(piece); ok && t.offset != 0 {
			dst = t.appendUTC(dst)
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

// Infinite reports whether text is PostgreSQL's infinity or -infinity, which are valid dates and timestamps.
func Infinite(text string) bool { return text == "infinity" || text == "-infinity" }

// LacksOffset reports whether text is a date and time without an offset, which is how PostgreSQL prints the type timestamp.
func LacksOffset(text string) bool {
	t, ok := parseTimestamp(text)
	return ok && !t.hasOffset
}

func parseDateTime(t Token) (any, error) {
	if t.Kind == String {
		if at, err := time.Parse(time.RFC3339, strings.ToUpper(t.Text)); err == nil {
			return at.Format(time.RFC3339Nano), nil
		}
		parsed, ok := parseTimestamp(t.Text)
		if ok && parsed.hasOffset || Infinite(t.Text) {
			return t.Text, nil
		}
	}
	return nil, errors.New(`a date and time with an offset, such as "2025-01-15T10:30:00Z"`)
}

func parseDate(t Token) (any, error) {
	s := scanner{rest: t.Text}
	s.date()
	if t.Kind != String || (s.failed || s.rest != "") && !Infinite(t.Text) {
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
