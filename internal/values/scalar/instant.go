package scalar

import (
	"strings"
	"time"
)

// Instant converts a parsed DateTime, Date or Time to a moment in UTC, so that two values of one scalar can be compared. A
// timestamp without an offset is taken to be in UTC. A Time loses its offset, as it does in PostgreSQL's type time.
func Instant(text string) time.Time {
	const beyondEveryYear = 100_000_000
	switch {
	case Infinite(text) && text[0] == '-':
		return time.Date(-beyondEveryYear, 1, 1, 0, 0, 0, 0, time.UTC)
	case Infinite(text):
		return time.Date(beyondEveryYear, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	if t, ok := parseTimestamp(text); ok {
		return t.wall.Add(fractionOfSecond(t.fraction) - t.offset)
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil { // it allows a few offsets that parseTimestamp does not
		return at.UTC()
	}
	match := timeOfDay.FindStringSubmatch(text)
	if match == nil {
		return (&scanner{rest: text}).date()
	}
	clock := strings.Replace(match[1], ":", "h", 1) + "s"
	if !strings.Contains(clock, ":") {
		clock = strings.TrimSuffix(clock, "s") + "m"
	}
	sinceMidnight, _ := time.ParseDuration(strings.Replace(clock, ":", "m", 1)) // timeOfDay has checked the digits
	return time.Time{}.Add(sinceMidnight)
}

// fractionOfSecond converts digits with their decimal point, or "", to a duration.
func fractionOfSecond(fraction string) time.Duration {
	d, _ := time.ParseDuration("0" + fraction + "s") // parseTimestamp has checked the digits
	return d
}
