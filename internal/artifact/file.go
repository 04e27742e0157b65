package artifact

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"

	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// FormatVersion is the format that Encode writes. Decode reads it and every earlier one.
const FormatVersion = 1

type file struct {
	FormatVersion int             `json:"format_version"`
	Hash          string          `json:"hash"`
	Schema        json.RawMessage `json:"schema"`
}

// Encode returns the artifact of s. Equal schemas give equal bytes.
func Encode(s *Schema) ([]byte, error) {
	content, err := marshal(s, "")
	if err != nil {
		return nil, err
	}
	return marshal(file{FormatVersion: FormatVersion, Hash: hash(bytes.TrimSpace(content)), Schema: content}, "  ")
}

// Decode reads an artifact, and refuses one that is damaged or of a newer format.
func Decode(data []byte) (*Schema, error) { return decode(data, true) }

// DecodeDeclarations is Decode for those who have no use for the SDL, which it may leave out.
func DecodeDeclarations(data []byte) (*Schema, error) { return decode(data, false) }

func decode(data []byte, withSDL bool) (*Schema, error) {
	data, err := textfile.Decode(data)
	if err != nil {
		return nil, Damaged(err)
	}
	s := decodeSound(data, withSDL)
	if s == nil {
		s, err = decodeAny(data)
		if err != nil {
			return nil, err
		}
	}
	if found := holes(reflect.ValueOf(s)); found != "" {
		return nil, Damaged(errors.New("schema" + found))
	}
	return s, nil
}

// decodeAny reads any JSON, and tells what is wrong with it.
func decodeAny(data []byte) (*Schema, error) {
	// The version is read alone, since a newer format may have changed all the rest.
	var head struct {
		FormatVersion int `json:"format_version"`
	}
	switch err := json.Unmarshal(data, &head); {
	case err != nil:
		return nil, Damaged(err)
	case head.FormatVersion < 1:
		return nil, errors.New("not a compiled schema: it has no format_version; `fraiseql compile` writes one")
	case head.FormatVersion > FormatVersion:
		return nil, fmt.Errorf("the artifact has format version %d and this fraiseql reads up to %d; upgrade fraiseql, or compile again with this one",
			head.FormatVersion, FormatVersion)
	}

	var f file
	if err := json.Unmarshal(data, &f); err != nil {
		return nil, Damaged(err)
	}
	var content bytes.Buffer
	if json.Compact(&content, f.Schema) != nil || hash(content.Bytes()) != f.Hash {
		return nil, Damaged(errors.New("its content does not match its hash"))
	}
	s, err := unmarshal(content.Bytes())
	if err != nil {
		return nil, fmt.Errorf("the artifact holds something that this fraiseql does not know (%w); upgrade fraiseql, or compile again with this one", err)
	}
	return s, nil
}

// Damaged is the error for an artifact that is not as the compiler wrote it.
func Damaged(cause error) error {
	return fmt.Errorf("the artifact is damaged: %w; compile it again", cause)
}

// hash takes compact JSON, since formatters and version control change white space.
func hash(content []byte) string { return fmt.Sprintf("sha256:%x", sha256.Sum256(content)) }

func marshal(v any, indent string) ([]byte, error) {
	var out bytes.Buffer
	enc := json.NewEncoder(&out)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", indent)
	err := enc.Encode(v)
	return out.Bytes(), err
}

// unmarshal refuses an unknown member, which could be a rule that this runtime would not enforce.
func unmarshal(content []byte) (*Schema, error) {
	dec := json.NewDecoder(bytes.NewReader(content))
	dec.DisallowUnknownFields()
	s := new(Schema)
	if err := dec.Decode(s); err != nil {
		return nil, err
	}
	if dec.InputOffset() < int64(len(content)) {
		return nil, errors.New("text after the schema")
	}
	return s, nil
}
