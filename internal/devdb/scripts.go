package devdb

import (
	"fmt"

	"github.com/fraiseql-go/fraiseql/internal/sqlscript"
)

// Scripts reads the files of [dev] sql, which only a development database gets.
func Scripts(root string, patterns []string) ([]sqlscript.Script, error) {
	scripts, err := sqlscript.Read(root, patterns)
	if err != nil {
		return nil, fmt.Errorf("[dev] sql: %w", err)
	}
	return scripts, nil
}
