package postgres

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// checkIdentity refuses a caller that would end up with a different role from the one that it names.
func checkIdentity(caller *request.Caller) error {
	if caller.Role == "" && !caller.UsePoolRole {
		return fmt.Errorf("%w: the caller has no role", ErrIdentity)
	}
	if caller.Role == "none" {
		return fmt.Errorf(`%w: PostgreSQL treats the role "none" as the role that the pool connects as`, ErrIdentity)
	}
	for name := range caller.Settings {
		if strings.EqualFold(name, "role") || strings.EqualFold(name, "session_authorization") {
			return fmt.Errorf("%w: %s cannot be given as a setting; give the caller's role", ErrIdentity, name)
		}
	}
	return nil
}

// queueIdentity queues a statement that sets the caller's settings and role, if any, until the end of the transaction. It
// first makes the other settings, which are pairs of a name and a value.
func (c *Conn) queueIdentity(others ...any) {
	n := len(others)/2 + len(c.session.Settings)
	if c.session.Role != "" {
		n++
	}
	if n > 0 {
		c.steps = append(c.steps, step{kind: stepIdentity, sql: setSQL(n), args: others})
	}
}

// addIdentity adds the parameters for setSQL. The role comes last, because it may not be allowed to change a setting.
func (p *parameters) addIdentity(caller *request.Caller) {
	for name, value := range caller.Settings {
		p.add(name)
		p.add(value)
	}
	if caller.Role != "" {
		p.add("role")
		p.add(caller.Role)
	}
}

// setSQL returns a statement that sets n settings until the end of the transaction. Its parameters are each name
// followed by its value.
func setSQL(n int) string {
	cached := cachedSetSQL()
	if n < len(cached) {
		return cached[n]
	}
	return buildSetSQL(n)
}

var cachedSetSQL = sync.OnceValue(func() []string {
	all := make([]string, 32)
	for n := range all {
		all[n] = buildSetSQL(n)
	}
	return all
})

// buildSetSQL puts the calls of set_config in a WHERE clause that is never true. Returning their values as a row would
// take PostgreSQL about 15% longer.
func buildSetSQL(n int) string {
	calls := make([]string, n)
	for i := range calls {
		calls[i] = fmt.Sprintf("pg_catalog.set_config($%d, $%d, true)", 2*i+1, 2*i+2)
	}
	var sums []string
	for chunk := range slices.Chunk(calls, 100) { // a function takes at most 100 arguments
		sums = append(sums, "pg_catalog.num_nulls("+strings.Join(chunk, ", ")+")")
	}
	return "SELECT WHERE " + strings.Join(sums, " + ") + " < 0"
}

// parameters is a reusable buffer for the parameters of one statement.
type parameters struct {
	text   []byte
	values [][]byte
}

// encode returns the parameters of a step. They are valid until the next call.
func (p *parameters) encode(s *step, caller *request.Caller) [][]byte {
	if p.text == nil || cap(p.text) > 16<<10 {
		*p = parameters{text: make([]byte, 0, 1<<10)} // not nil, or an empty string would be sent as NULL
	}
	p.text, p.values = p.text[:0], p.values[:0]
	for _, arg := range s.args {
		if arg == nil {
			p.values = append(p.values, nil)
		} else {
			p.add(arg.(string))
		}
	}
	if s.kind == stepIdentity {
		p.addIdentity(caller)
	}
	return p.values
}

func (p *parameters) add(value string) {
	start := len(p.text)
	p.text = append(p.text, value...)
	p.values = append(p.values, p.text[start:])
}
