package document

import "testing"

func FuzzAnExtractedOperationKeepsItsKey(f *testing.F) {
	for _, s := range []string{
		`{a}`, "# é\nquery Q($a: I = {b: \"}\"}) @d {...F ... on T {c}} fragment F on T {d(e: \"\"\"é\r\n{\"\"\")}", `}{`, `fragment}`, "\ufeff{a}\r\n{\"\\u00e9\"}", `({})}`,
	} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parts, _ := Split(text)
		for _, op := range parts.Operations {
			whole := op.Text
			for _, f := range Needs(parts.Fragments, op) {
				whole += "\n" + f.Text
			}
			if again, ok := Split(whole); !ok || len(again.Operations) != 1 || again.Key(again.Operations[0]) != parts.Key(op) {
				t.Errorf("%q gave %q", text, whole)
			}
		}
	})
}
