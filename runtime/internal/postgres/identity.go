package postgres

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// checkIdentity refuses what would leave a request with another role than the one that it names.
func checkIdentity(id *request.Caller) error {
	if id.Role == "" && !id.UsePoolRole {
		return fmt.Errorf("%w: the caller has no role", ErrIdentity)
	}
	if id.Role == "none" {
		return fmt.Errorf(`%w: to PostgreSQL the role "none" is the one that the pool connects as`, ErrIdentity)
	}
	for name := range id.Settings {
		if strings.EqualFold(name, "role") || strings.EqualFold(name, "session_authorization") {
			return fmt.Errorf("%w: %s cannot be given as a setting; give the caller's role", ErrIdentity, name)
		}
	}
	return nil
}

// queueIdentity sets the session's settings and role, if it has any, until the end of the transaction.
func (c *Conn) queueIdentity() {
	n := len(c.session.Settings)
	if c.session.Role != "" {
		n++
	}
	if n > 0 {
		c.steps = append(c.steps, step{kind: identity, sql: setSQL(n)})
	}
}

// addIdentity adds the parameters of setSQL. The role goes last, since it may lack the right to change a setting.
func (p *parameters) addIdentity(id *request.Caller) {
	for name, value := range id.Settings {
		p.add(name)
		p.add(value)
	}
	if id.Role != "" {
		p.add("role")
		p.add(id.Role)
	}
}

// setSQL returns the statement that takes n names, each followed by its value.
func setSQL(n int) string {
	if usual := usualSetSQL(); n < len(usual) {
		return usual[n]
	}
	return writeSetSQL(n)
}

var usualSetSQL = sync.OnceValue(func() []string {
	all := make([]string, 32)
	for n := range all {
		all[n] = writeSetSQL(n)
	}
	return all
})

// writeSetSQL writes a condition that never holds. To send the values back as a row costs PostgreSQL a seventh more.
func writeSetSQL(n int) string {
	calls := make([]string, n)
	for i := range calls {
		calls[i] = fmt.Sprintf("pg_catalog.set_config($%d, $%d, true)", 2*i+1, 2*i+2)
	}
	var sums []string
	for some := range slices.Chunk(calls, 100) { // the most arguments that a function takes
		sums = append(sums, "pg_catalog.num_nulls("+strings.Join(some, ", ")+")")
	}
	return "SELECT WHERE " + strings.Join(sums, " + ") + " < 0"
}
