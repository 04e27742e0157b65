package body

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

var formats = map[string]Format{
	"100%% a":        {End: "100% a"},
	"a %s b %I c":    {Specifiers: []Specifier{{"a ", "s", 0, false}, {" b ", "I", 1, false}}, End: " c", Needs: 2},
	"%3$L%s%1$s":     {Specifiers: []Specifier{{"", "L", 2, false}, {"", "s", 3, false}, {"", "s", 0, false}}, Needs: 4},
	"%-s%-5s":        {Specifiers: []Specifier{{"", "s", 0, false}, {"", "s", 1, true}}, Needs: 2},
	"%*s %*4$s":      {Specifiers: []Specifier{{"", "s", 1, true}, {" ", "s", 4, true}}, Needs: 5},
	"a %d":           {End: "a ", Needs: 1, Invalid: "%d"},
	"100%":           {End: "100", Needs: 1, Invalid: "%"},
	"%0$s":           {Invalid: "%0$s"},
	"%*0$s and more": {Invalid: "%*0$s"},
}

func TestFormatPatternsAreReadAsPostgreSQLReadsThem(t *testing.T) {
	t.Parallel()
	for pattern, want := range formats {
		if diff := cmp.Diff(want, ParseFormat(pattern)); diff != "" {
			t.Errorf("%s (-want +got)\n%s", pattern, diff)
		}
	}
}

func FuzzParseFormat(f *testing.F) {
	for pattern := range formats {
		f.Add(pattern)
	}
	f.Fuzz(func(t *testing.T, pattern string) {
		parsed := ParseFormat(pattern)
		for _, s := range parsed.Specifiers {
			if s.Argument < 0 || s.Argument >= parsed.Needs {
				t.Errorf("%q takes the value at %d, of %d", pattern, s.Argument, parsed.Needs)
			}
		}
	})
}
