package migrate

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// An object's options are the options of a view, such as security_invoker, the SET clauses of a function, and the enabled
// state of a trigger. Each is written as name=value. CREATE OR REPLACE resets all of them, just as DROP does.

// options returns the object's options. The result is never nil.
func (o object) options() []string {
	options := []string{}
	_ = json.Unmarshal([]byte(o.Options), &options) // fails only for the zero object, which has no options
	return options
}

// keepOptions restores the options that an object had been given outside its CREATE statement, and returns them. Those are
// the options in had, except the ones that the earlier definition declared and the ones that the new definition sets.
func (t *transaction) keepOptions(ctx context.Context, o object, had, declared []string) (kept []string, _ error) {
	for _, option := range had {
		name, value, _ := strings.Cut(option, "=")
		if slices.Contains(declared, option) || slices.ContainsFunc(o.options(), func(has string) bool { return strings.HasPrefix(has, name+"=") }) {
			continue
		}
		if err := t.conn.PgConn().Exec(ctx, setOption(o, name, value)).Close(); err != nil {
			// The error is not wrapped. Otherwise it could be taken for a reason to wait, and the file would later continue
			// without the option.
			return nil, fmt.Errorf("the %s would lose %s, which was set elsewhere: %s", o.Identity, option, err.Error())
		}
		kept = append(kept, option)
	}
	return kept, nil
}

var triggerStates = map[string]string{"D": "DISABLE", "A": "ENABLE ALWAYS", "R": "ENABLE REPLICA"}

func setOption(o object, name, value string) string {
	switch {
	case o.Kind == "trigger":
		return "DO " + quote.Body(fmt.Sprintf(`BEGIN
			EXECUTE (SELECT format('ALTER TABLE %%s %s TRIGGER %%I', tgrelid::regclass, tgname) FROM pg_trigger WHERE oid = %d);
		END`, triggerStates[value], o.OID))
	case grantKeywords[o.Kind] == "TABLE":
		return fmt.Sprintf("ALTER %s SET (%s = %s)", o.Identity, name, quote.Literal(value))
	case name == "search_path" || name == "temp_tablespaces":
		// These settings are lists, and ALTER ... SET would read a literal as a list of one name.
		return "DO " + quote.Body(fmt.Sprintf(`DECLARE before text := current_setting('%[1]s'); BEGIN
			PERFORM set_config('%[1]s', %[2]s, true);
			ALTER %[3]s SET %[1]s FROM CURRENT;
			PERFORM pg_catalog.set_config('%[1]s', before, true);
		END`, name, quote.Literal(value), o.Identity))
	}
	return fmt.Sprintf("ALTER %s SET %s = %s", o.Identity, quote.Identifier(name), quote.Literal(value))
}
