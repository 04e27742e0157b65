package scalar

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/values/operator"
)

func TestStoredValuesAreWrittenAsTheirScalar(t *testing.T) {
	const refused = ""
	for _, c := range [][3]string{
		{"Int", `5.00`, `5`}, {"Int", `5.5`, refused}, {"Int", `2147483648`, refused}, {"Int", `"5"`, refused},
		{"Float", `1.5e3`, `1.5e3`}, {"Float", `"NaN"`, `"NaN"`}, {"Float", `"1.5"`, refused},
		{"String", `7`, `"7"`}, {"String", `{}`, refused},
		{"ID", `750727362669608961`, `"750727362669608961"`}, {"ID", `true`, refused},
		{"BigInt", `-5.0`, `"-5"`}, {"BigInt", `"12"`, `"12"`}, {"BigInt", `"twelve"`, refused}, {"BigInt", `""`, refused},
		{"Decimal", `2.50`, `"2.50"`}, {"Decimal", `"NaN"`, `"NaN"`}, {"Decimal", `"cheap"`, refused},
		{"Boolean", `"true"`, refused}, {"Date", `20250101`, refused},
	} {
		got, ok := Lookup(c[0]).Append(nil, c[1])
		if ok != (c[2] != refused) || ok && string(got) != c[2] {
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

func TestEveryRowIsComplete(t *testing.T) {
	for _, s := range table {
		if s.Append == nil || s.Proto == 0 || s.Operators == 0 || len(s.GoTypes) == 0 {
			t.Errorf("%s lacks Append, Proto, Operators or GoTypes", s.Name)
		}
		if s.CompareAs == "" && !s.TakesJSON() && !s.Spatial() {
			t.Errorf("%s lacks CompareAs", s.Name)
		}
		for group, result := range s.Aggregates {
			r := Lookup(result)
			switch {
			case r == nil:
				t.Errorf("%s of %s returns %s, which is not a scalar", group, s.Name, result)
			case group != operator.MinMax && r.JSON != JSONInteger && r.JSON != JSONNumber:
				t.Errorf("%s of %s returns %s, which is not a number", group, s.Name, result)
			}
		}
	}
}

func TestNoTwoRowsClaimTheSameType(t *testing.T) {
	for _, s := range table {
		found := []*Scalar{Lookup(s.Name)}
		if s.HasuraName != "" {
			found = append(found, ForHasura(s.HasuraName))
		}
		for _, goType := range s.GoTypes {
			found = append(found, ForGo(goType))
		}
		for _, sqlType := range s.SQLTypes {
			found = append(found, ForSQL(sqlType))
		}
		for _, other := range found {
			if other != s {
				t.Errorf("%s and %s have a name or a type in common", s.Name, other.Name)
			}
		}
	}
}
