package artifact

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// awkwardSchema returns a schema whose strings look like JSON punctuation, and its artifact.
func awkwardSchema(t testing.TB) (*Schema, []byte) {
	const text = "a\": b \\\": c\\\\\": d ,\"sdl\":\"e\"}\n\t  <&> \u2028 é 😀 \x01\\"
	s := &Schema{
		Types:      []*Type{{Name: "T", Doc: Doc{Description: text, Roles: []string{text, ": ", `": x`}}, Fields: []*Field{}}},
		Restricted: map[string][]string{"T": {}, "sdl": {text}},
		SDL:        text,
	}
	data, err := Encode(s)
	if err != nil {
		t.Fatal(err)
	}
	return s, data
}

func TestDecodeReturnsTheEncodedSchemaHoweverItIsFormatted(t *testing.T) {
	want, data := awkwardSchema(t)
	for name, saved := range map[string][]byte{
		"as written":  data,
		"reformatted": bytes.ReplaceAll(data, []byte(`"name": `), []byte(`"name"  :  `)),
	} {
		got, err := Decode(saved)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestStoredArtifactsEncodeToTheSameBytes(t *testing.T) {
	fixtures, _ := filepath.Glob("../../runtime/testdata/*/schema.compiled.json")
	if len(fixtures) == 0 {
		t.Fatal("no fixtures")
	}
	for _, file := range fixtures {
		want, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		s, err := Decode(want)
		if err != nil {
			t.Fatalf("%s: %v", file, err)
		}
		got, err := Encode(s)
		if diff := cmp.Diff(string(want), string(got)); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", file, err, diff)
		}
	}
}

func FuzzDamageNeverChangesTheSchema(f *testing.F) {
	want, data := awkwardSchema(f)
	for at := 0; at < len(data); at += 7 {
		f.Add(uint(at), uint(at%2), []byte{"\n \",}"[at%5]})
	}
	f.Fuzz(func(t *testing.T, at, cut uint, put []byte) {
		at %= uint(len(data))
		damaged := append(append(bytes.Clone(data[:at]), put...), data[min(at+cut%16, uint(len(data))):]...)
		if got, err := Decode(damaged); err == nil && !cmp.Equal(want, got) {
			t.Errorf("%s was read as another schema:\n%s", damaged, cmp.Diff(want, got))
		}
	})
}
