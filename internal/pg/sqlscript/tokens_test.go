package sqlscript

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var tokenized = map[string]Tokens{
	`Éa$1."B""c" -- x`:                  {{Word, "Éa$1"}, {Symbol, "."}, {QuotedName, `B"c`}},
	`'a''b\' $q$ '$$ $q$ $12`:           {{String, `a'b\`}, {String, ` '$$ `}, {Symbol, "$12"}},
	`E'\'''\\\n\x41\101\u00e9\q\x' e'\`: {{String, "''\\\nAAéqx"}, {String, `\`}},
	`a->>-1`:                            {{Word, "a"}, {Operator, "->>"}, {Operator, "-"}, {Symbol, "1"}},
	`@-/* x */!=--x`:                    {{Operator, "@-"}, {Operator, "<>"}},
	`a:=b::c`:                           {{Word, "a"}, {Symbol, ":="}, {Word, "b"}, {Symbol, "::"}, {Word, "c"}},
}

func TestTokenizeFollowsTheLexicalRulesOfPostgreSQL(t *testing.T) {
	for text, want := range tokenized {
		if diff := cmp.Diff(want, Tokenize(text)); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
}

func TestArgumentsAreSplitOnlyAtTheOutermostCommas(t *testing.T) {
	tokens := Tokenize(`f(('A'::pg_catalog.text[]), ARRAY[1, 2], g(',', ')')) x`).normalize()
	args, end := tokens.Arguments(1)
	want := []Tokens{Tokenize(`'a'`), Tokenize(`array[1, 2]`), Tokenize(`g(',', ')')`)}
	if diff := cmp.Diff(want, args); diff != "" || !tokens.Is(end, "x") {
		t.Errorf("the list ends at %d: %s", end, diff)
	}
}

func TestSettingUsesFindsTheNameAndTheScope(t *testing.T) {
	for text, want := range map[string]settingUse{
		`SET LOCAL "App".a = 1`: {Name: "app.a", Scope: Local},
		`SET local.a = 1`:       {Name: "local.a", Scope: Session},
		`SET TIME ZONE 'UTC'`:   {Name: "timezone", Scope: Session},
		`DO $$ BEGIN EXECUTE E'SET\nLOCAL app.%I = 1'; END$$`: {Name: "app.", Computed: true, Scope: Local},
		`SELECT set_config('a.b', ARRAY[1, 2]::text, 'f')`:    {Name: "a.b", Scope: Session},
		`SELECT set_config('a.'::text || b, 'c', d)`:          {Name: "a.", Computed: true, Scope: UnknownScope},
		`SELECT current_setting($$A.b$$)`:                     {Name: "a.b"},
	} {
		if diff := cmp.Diff([]settingUse{want}, settingUses(text)); diff != "" {
			t.Errorf("%s: %s", text, diff)
		}
	}
}

func FuzzQuotedTextIsReadBackUnchanged(f *testing.F) {
	for text := range tokenized {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		Tokenize(text).normalize().Arguments(0)
		quoted := "'" + strings.ReplaceAll(text, "'", "''") + "' " +
			"E'" + strings.NewReplacer("'", `\'`, `\`, `\\`).Replace(text) + "' " +
			`"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		if diff := cmp.Diff(Tokens{{String, text}, {String, text}, {QuotedName, text}}, Tokenize(quoted)); diff != "" {
			t.Error(diff)
		}
	})
}
