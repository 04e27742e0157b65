package setting

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// Definition is SQL that is stored in the database, and that may read a setting. It is not safe for concurrent use.
type Definition struct {
	catalog.Code
	folded string           // all of its text in lower case, which tells cheaply that most definitions need no parsing
	parsed []*body.Function // its text, and then the defaults of a function's parameters
}

// ParseDefinitions reads the result of [catalog.CodeQuery].
func ParseDefinitions(result string) ([]*Definition, error) {
	var codes []catalog.Code
	if err := json.Unmarshal([]byte(result), &codes); err != nil {
		return nil, fmt.Errorf("reading the database's definitions: %w", err)
	}
	all := make([]*Definition, len(codes))
	for i, code := range codes {
		all[i] = NewDefinition(code)
	}
	return all, nil
}

// NewDefinition returns the definition of some code.
func NewDefinition(code catalog.Code) *Definition {
	return &Definition{Code: code, folded: strings.ToLower(code.Text + "\n" + code.Defaults)}
}

// parts parses the definition on the first call.
func (d *Definition) parts() []*body.Function {
	if d.parsed == nil {
		text := body.Definition{Name: d.Name, Language: d.Language, Source: d.Text, Params: d.Params, Returns: d.Returns}
		if !d.IsFunction {
			text.Language = "sql"
		}
		d.parsed = []*body.Function{body.Parse(text)}
		if d.Defaults != "" {
			d.parsed = append(d.parsed, body.Parse(body.Definition{Language: "sql", Source: d.Defaults}))
		}
	}
	return d.parsed
}

// runs returns all of the definition's SQL, including what it has in strings.
func (d *Definition) runs() (all []*body.SQL) {
	for _, part := range d.parts() {
		all = append(all, part.Runs().SQL...)
	}
	return all
}
