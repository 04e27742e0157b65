package artifact

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/tidwall/gjson"
	"github.com/tidwall/pretty"

	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// FormatVersion is the format that Encode writes. Decode reads it and every earlier one.
const FormatVersion = 1

// file is the outermost JSON object of an artifact.
type file struct {
	FormatVersion int             `json:"format_version"`
	Hash          string          `json:"hash"`
	Schema        json.RawMessage `json:"schema"`
}

// Encode returns s as the bytes of an artifact. Equal schemas give equal bytes.
func Encode(s *Schema) ([]byte, error) {
	content, err := marshal(s, "")
	if err != nil {
		return nil, err
	}
	return marshal(file{FormatVersion: FormatVersion, Hash: hash(bytes.TrimSpace(content)), Schema: content}, "  ")
}

// Decode reads an artifact. It returns an error if the artifact is damaged or comes from a newer release. Changes to
// white space, line ends and the byte-order mark are not damage.
func Decode(data []byte) (*Schema, error) {
	content, err := verifiedContent(data)
	if err != nil {
		return nil, err
	}

	// An unknown member could be a rule that this runtime would fail to enforce.
	dec := json.NewDecoder(bytes.NewReader(content))
	dec.DisallowUnknownFields()
	s := new(Schema)
	if err := dec.Decode(s); err != nil {
		return nil, fmt.Errorf("the artifact holds something that this fraiseql does not know (%w); %s", err, upgradeOrCompile)
	}
	if problem := findInvalid(reflect.ValueOf(s)); problem != "" {
		return nil, Damaged(errors.New("schema" + problem))
	}
	return s, nil
}

const upgradeOrCompile = "upgrade fraiseql, or compile again with this one"

// verifiedContent checks an artifact's format version and hash, and returns its schema as compact JSON.
func verifiedContent(data []byte) ([]byte, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, Damaged(err)
	}

	// The schema can be megabytes long, and encoding/json would scan it three times to find and compact it. So it is cut out
	// here, and its syntax is checked when it is decoded.
	text = pretty.Ugly(text)
	content, rest := cutSchema(text)

	// The version is checked before the error, because a newer format may have changed the types of the other members.
	// Unmarshal fills in the version even then.
	var f file
	err = json.Unmarshal(rest, &f)
	switch {
	case f.FormatVersion > FormatVersion:
		return nil, fmt.Errorf("the artifact has format version %d and this fraiseql reads up to %d; %s",
			f.FormatVersion, FormatVersion, upgradeOrCompile)
	case err != nil:
		return nil, Damaged(err)
	case f.FormatVersion < 1 && (gjson.GetBytes(text, "types").IsArray() || gjson.GetBytes(text, "queries").IsArray()):
		return nil, errors.New("this is a schema of FraiseQL; convert it with `fraiseql import`")
	case f.FormatVersion < 1:
		return nil, errors.New("not a compiled schema: it has no format_version; `fraiseql compile` writes one")
	case hash(content) != f.Hash:
		return nil, Damaged(errors.New("its content does not match its hash"))
	}
	return content, nil
}

// cutSchema returns the value of an artifact's member schema, and the artifact with null in its place.
func cutSchema(text []byte) (content, rest []byte) {
	found := gjson.GetBytes(text, "schema")
	if !found.Exists() {
		return nil, text
	}
	start, end := found.Index, found.Index+len(found.Raw)
	return text[start:end], slices.Concat(text[:start], []byte("null"), text[end:])
}

// Damaged returns the error for an artifact that differs from what the compiler wrote.
func Damaged(cause error) error {
	return fmt.Errorf("the artifact is damaged: %w; compile it again", cause)
}

// hash returns the digest of a schema's JSON. The JSON must be compact, because formatters and version control change
// white space.
func hash(content []byte) string { return fmt.Sprintf("sha256:%x", sha256.Sum256(content)) }

func marshal(v any, indent string) ([]byte, error) {
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", indent)
	err := enc.Encode(v)
	return out.Bytes(), err
}
