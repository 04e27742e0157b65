package setting

import (
	"encoding/json"
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// Definition is SQL that is stored in the database, and that may read a setting.
type Definition struct {
	catalog.Code
	tokens sqlscript.Tokens
}

// ParseDefinitions reads the result of [catalog.CodeQuery].
func ParseDefinitions(result string) ([]*Definition, error) {
	var all []*Definition
	if err := json.Unmarshal([]byte(result), &all); err != nil {
		return nil, fmt.Errorf("reading the database's definitions: %w", err)
	}
	for _, d := range all {
		d.tokens = tokenize(d.Text)
	}
	return all, nil
}
