package scalar

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestStoredValuesAreWrittenAsTheirScalar(t *testing.T) {
	const misfit = ""
	for _, c := range [][3]string{
		{"Int", `5.00`, `5`}, {"Int", `5.5`, misfit}, {"Int", `2147483648`, misfit}, {"Int", `"5"`, misfit},
		{"Float", `1.5e3`, `1.5e3`}, {"Float", `"NaN"`, `"NaN"`}, {"Float", `"1.5"`, misfit},
		{"String", `7`, `"7"`}, {"String", `{}`, misfit},
		{"ID", `750727362669608961`, `"750727362669608961"`}, {"ID", `true`, misfit},
		{"BigInt", `-5.0`, `"-5"`}, {"BigInt", `"12"`, `"12"`}, {"BigInt", `"twelve"`, misfit}, {"BigInt", `""`, misfit},
		{"Decimal", `2.50`, `"2.50"`}, {"Decimal", `"NaN"`, `"NaN"`}, {"Decimal", `"cheap"`, misfit},
		{"Boolean", `"true"`, misfit}, {"Date", `20250101`, misfit},
	} {
		got, ok := Lookup(c[0]).Append(nil, c[1])
		if ok != (c[2] != misfit) || ok && string(got) != c[2] {
			t.Errorf("%s of %s is %s, %v", c[0], c[1], got, ok)
		}
	}
}

func FuzzScalarsWriteValidJSON(f *testing.F) {
	for _, s := range []string{`"1\""`, `-0.0`, `1E+2`, `"\u0031"`, `[1]`, `false`, "\xff\x01"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		var back string
		if err := json.Unmarshal(AppendQuoted(nil, raw), &back); err != nil || back != strings.ToValidUTF8(raw, "\uFFFD") {
			t.Errorf("quoting gave %q, %v", back, err)
		}
		raw = strings.TrimSpace(raw)
		if !json.Valid([]byte(raw)) || raw == "null" {
			return
		}
		for _, name := range Names() {
			if out, ok := Lookup(name).Append(nil, raw); ok && !json.Valid(out) {
				t.Errorf("%s wrote %s", name, out)
			}
		}
	})
}
