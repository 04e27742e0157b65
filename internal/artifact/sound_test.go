package artifact

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// awkward has text that looks like an artifact's own punctuation.
func awkward(t testing.TB) []byte {
	const text = "a\": b \\\": c\\\\\": d ,\"sdl\":\"e\"}\n\t  <&> \u2028 é 😀 \x01\\"
	data, err := Encode(&Schema{
		Types:      []*Type{{Name: "T", Doc: Doc{Description: text, Roles: []string{text, ": ", `": x`}}, Fields: []*Field{}}},
		Restricted: map[string][]string{"T": {}, "sdl": {text}},
		SDL:        text,
	})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestWhatEncodeWritesIsDecodedTheQuickWay(t *testing.T) {
	artifacts := map[string][]byte{"awkward": awkward(t)}
	fixtures, _ := filepath.Glob("../../runtime/testdata/*/schema.compiled.json")
	if len(fixtures) == 0 {
		t.Fatal("no fixtures")
	}
	for _, file := range fixtures {
		var err error
		artifacts[file], err = os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
	}
	for name, data := range artifacts {
		want, err := decodeAny(data)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if diff := cmp.Diff(want, decodeSound(data, true)); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
		want.SDL = ""
		if diff := cmp.Diff(want, decodeSound(data, false)); diff != "" {
			t.Errorf("%s, without its SDL:\n%s", name, diff)
		}
	}
}

func TestAnArtifactIsReadHoweverItWasFormatted(t *testing.T) {
	data := awkward(t)
	want, _ := decodeAny(data)
	got, err := Decode(bytes.ReplaceAll(data, []byte(`"name": `), []byte(`"name"  :  `)))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

// The quick way may pass over a line's end that strayed into a token, but never gives another schema.
func FuzzDamageNeverChangesTheSchema(f *testing.F) {
	data := awkward(f)
	want, _ := decodeAny(data)
	for at := 0; at < len(data); at += 7 {
		f.Add(uint(at), uint(at%2), []byte{"\n \",}"[at%5]})
	}
	f.Fuzz(func(t *testing.T, at, cut uint, put []byte) {
		at %= uint(len(data))
		damaged := append(append(bytes.Clone(data[:at]), put...), data[min(at+cut%16, uint(len(data))):]...)
		if got := decodeSound(damaged, true); got != nil && !cmp.Equal(want, got) {
			t.Errorf("%s was read as another schema:\n%s", damaged, cmp.Diff(want, got))
		}
	})
}
