package nodetree

import (
	"bytes"
	"strings"
	"testing"
)

const sample = `({TARGETENTRY :expr {COALESCE :coalescetype 4294967295 :args (
	{CONST :constvalue 6 [ 24 0 0 0 -61 169 ]} <>) :location -1}
	:resname :a\ \( :colnames ("id" "\<>" "" "a\ b") :cols (b 8) :alias <> :resjunk true})`

func mustParse(t *testing.T, src string) *Node {
	t.Helper()
	n, err := Parse(src)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestFieldsAreReadByName(t *testing.T) {
	entry := mustParse(t, sample).Item(0)
	expr := entry.Child("expr")
	for _, c := range []struct {
		name      string
		got, want any
	}{
		{"tag", entry.Tag(), "TARGETENTRY"},
		{"abbreviated tag", expr.Tag(), "COALESCEEXPR"},
		{"largest OID", expr.OID("coalescetype"), uint32(1<<32 - 1)},
		{"negative integer", expr.Int("location"), -1},
		{"boolean", entry.Bool("resjunk"), true},
		{"name that looks like a field", entry.Text("resname"), ":a ("},
		{"string that looks like null", entry.Child("colnames").Item(1).Atom(), "<>"},
		{"empty string", entry.Child("colnames").Item(2).Atom(), ""},
		{"null field", entry.Child("alias") == nil, true},
		{"list with a null", len(expr.List("args")), 2},
		{"signed and unsigned bytes", string(expr.Child("args").Item(0).Datum("constvalue")), "\x18\x00\x00\x00é"},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %#v, want %#v", c.name, c.got, c.want)
		}
	}
}

func TestWhatIsMissingReadsAsZero(t *testing.T) {
	n := mustParse(t, sample).Item(7).Child("x").Item(-1)
	if n.Tag()+n.Atom()+n.Text("x") != "" || n.Int("x") != 0 || n.OID("x") != 0 || n.Bool("x") ||
		len(n.List("x"))+len(n.Datum("x")) != 0 {
		t.Error("a missing node has content")
	}
}

func TestMalformedTreesAreRefused(t *testing.T) {
	for src, want := range map[string]string{
		``:                              "a value at byte 0",
		`(1`:                            "a value at byte 2",
		`{}`:                            "a tag at byte 1",
		`{A b}`:                         "a field at byte 3",
		`{A :b}`:                        "a value at byte 5",
		`{A :b 1 [ 256 ]}`:              "a byte at byte 10",
		`{A :b 1 [ 1`:                   "a byte at byte 11",
		`{A} {B}`:                       "the end at byte 4",
		strings.Repeat("(", maxDepth+2): "less nesting",
	} {
		if _, err := Parse(src); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%.20q) = %v, want an error with %q", src, err, want)
		}
	}
}

func FuzzOnlyWholeTreesParse(f *testing.F) {
	f.Add(sample)
	f.Add(`{A :b \`)
	f.Fuzz(func(t *testing.T, src string) {
		if _, err := Parse(src); err != nil {
			return
		}
		if _, err := Parse(src + " )"); err == nil && !strings.HasSuffix(src, `\`) {
			t.Errorf("%q parses with a stray bracket after it", src)
		}
	})
}

func FuzzAnyNameSurvivesEscaping(f *testing.F) {
	for _, name := range []string{"id", ":a", "<>", `"a"`, "[", "a\\ {b}\n", "-1"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if name == "" {
			t.Skip("identifiers are never empty")
		}
		n := mustParse(t, `{A :name `+escape(name)+` :names ("`+escape(name)+`")}`)
		if field, item := n.Text("name"), n.Child("names").Item(0).Atom(); field != name || item != name {
			t.Errorf("%q came back as %q and %q", name, field, item)
		}
	})
}

// escape follows the server's outToken.
func escape(name string) string {
	var out bytes.Buffer
	for i, c := range []byte(name) {
		if strings.IndexByte(" \n\t(){}\\", c) >= 0 || i == 0 && strings.IndexByte(`<"0123456789`, c) >= 0 {
			out.WriteByte('\\')
		}
		out.WriteByte(c)
	}
	return out.String()
}
