package scalar

import (
	"encoding/json"
	"testing"
	"time"
)

func TestTimestampsAreWrittenInUTC(t *testing.T) {
	for stored, want := range map[string]string{
		`"2025-01-15T11:30:00.25+01:00"`:                                  `"2025-01-15T10:30:00.25+00:00"`,
		`"1850-01-01T00:19:32+00:19:32"`:                                  `"1850-01-01T00:00:00+00:00"`,
		`"0001-01-01T00:00:00+01:00"`:                                     `"0001-12-31T23:00:00+00:00 BC"`,
		`"0001-12-31T23:00:00-01:00 BC"`:                                  `"0001-01-01T00:00:00+00:00"`,
		`"9999-12-31T23:00:00-03:30"`:                                     `"10000-01-01T02:30:00+00:00"`,
		`"{[\"2025-01-15 11:30:00+01\",\"2025-07-15 11:30:00+02\"),(,)}"`: `"{[\"2025-01-15 10:30:00+00\",\"2025-07-15 09:30:00+00\"),(,)}"`,
	} {
		if got := string(AppendInUTC(nil, stored)); got != want {
			t.Errorf("%s is written as %s, want %s", stored, got, want)
		}
	}
	for _, stored := range []string{`"2025-01-15T10:30:00Z"`, `"2025-01-15T10:30:00+00:00"`, `"2025-01-15T10:30:00"`, `"infinity"`, `"2025-02-30T10:30:00+01:00"`, `""`, `7`} {
		if got := string(AppendInUTC(nil, stored)); got != stored {
			t.Errorf("%s is written as %s", stored, got)
		}
	}
	buffer := make([]byte, 0, 64)
	if n := testing.AllocsPerRun(10, func() { AppendInUTC(buffer, `"2025-01-15T11:30:00.25+01:00"`) }); n != 0 {
		t.Errorf("writing a timestamp allocates %v times", n)
	}
}

func TestMalformedDatesAndTimesAreRefused(t *testing.T) {
	for name, texts := range map[string][]string{
		"DateTime": {"now", "Infinity", "2025-01-15", "2025-01-15T10:30:00", "2025-01-15T10:30:00+", "2025-01-15T10:30:00.Z", "0000-01-01T00:00:00Z BC",
			"2025-02-29T00:00:00+01", "2025-01-15T24:00:00+01", "2025-01-15T10:30:00+01:00:00:00", "2025-01-15T10:30:00 Europe/Paris"},
		"Date": {"today", "25-01-15", "2025-1-15", "2025-00-15", "2025-01-00", "0002-02-29 BC", "2025-01-15 AD", "123456789-01-01"},
		"Time": {"now", "24:00:01", "10", "10:60", "10:30+", "10:30 PST"},
	} {
		for _, text := range texts {
			if _, err := Lookup(name).Parse(Token{String, text}); err == nil {
				t.Errorf("%s accepts %q", name, text)
			}
		}
	}
}

func FuzzConversionToUTCKeepsTheInstant(f *testing.F) {
	for _, s := range []string{"2025-01-15T11:30:00.25+01:00", "0001-01-01 00:00:00-00:19:32 BC", `["2025-01-15 11:30:00+01",)`} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var written string
		if err := json.Unmarshal(AppendInUTC(nil, string(AppendQuoted(nil, text))), &written); err != nil {
			t.Fatal(err)
		}
		before, err := time.Parse(time.RFC3339, text)
		if err != nil {
			return
		}
		if after, err := time.Parse(time.RFC3339, written); err == nil && !after.Equal(before) {
			t.Errorf("%s is written as %s", text, written)
		}
	})
}
