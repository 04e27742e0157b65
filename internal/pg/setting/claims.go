package setting

import (
	"slices"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// ClaimsRead says which claims a database can depend on. It names top-level claims, in lower case.
type ClaimsRead struct {
	// Named has the claims that some definition reads by name.
	Named map[string]bool
	// Any is set if a definition does anything else with the claims, such as storing them or computing a claim's name. In
	// that case Named also has every string constant of the definitions.
	Any bool
}

// ReadClaims finds the claims that the definitions read. It follows the value of current_setting through casts, NULLIF,
// COALESCE, variables, functions that return all claims, and functions that take a claim's name. Any use that it cannot
// follow sets Any. calls has the SQL names of the functions that clients can call.
func ReadClaims(definitions []*Definition, calls ...string) ClaimsRead {
	t := &tracker{
		ClaimsRead: ClaimsRead{Named: map[string]bool{}},
		returnsAll: map[string]bool{},
		nameParams: map[string][]int{},
		variables:  map[*body.Variable]bool{},
		changed:    true,
	}
	for t.changed {
		t.changed = false
		for _, d := range definitions {
			t.scan(d)
		}
	}
	for _, call := range calls {
		t.Any = t.Any || slices.ContainsFunc(sqlscript.Tokenize(call), func(part sqlscript.Token) bool { return t.isAccessor(part.Text) })
	}
	for _, d := range definitions {
		// A text has such a name in quotes, where a search for the name itself may miss it.
		t.Any = t.Any || !identifiers.MatchString(d.Name) && t.isAccessor(d.Name)
	}
	if t.Any {
		for _, d := range definitions {
			for _, token := range sqlscript.Tokenize(d.folded) {
				if token.Kind == sqlscript.String {
					t.Named[token.Text] = true
				}
			}
		}
	}
	return t.ClaimsRead
}

// A tracker scans the definitions repeatedly, until it finds no more functions or variables that carry claims.
type tracker struct {
	ClaimsRead
	returnsAll map[string]bool         // the functions that return all claims
	nameParams map[string][]int        // for each function that takes a claim's name, the indexes of those parameters
	variables  map[*body.Variable]bool // the variables that hold all claims
	changed    bool                    // one of these three maps has grown, so the definitions need another pass
}

// isAccessor reports whether a function returns all claims, or returns the claim that its caller names.
func (t *tracker) isAccessor(function string) bool {
	function = strings.ToLower(function)
	return t.returnsAll[function] || t.nameParams[function] != nil
}

// mentionsAccessor reports whether a text in lower case has the name of an accessor, with suffix after it.
func (t *tracker) mentionsAccessor(text, suffix string) bool {
	for name := range t.returnsAll {
		if strings.Contains(text, name+suffix) {
			return true
		}
	}
	for name := range t.nameParams {
		if strings.Contains(text, name+suffix) {
			return true
		}
	}
	return strings.Contains(text, "current_setting")
}

// mentionsClaims reports whether a text that cannot be analysed may read claims.
func (t *tracker) mentionsClaims(text string) bool {
	text = strings.ToLower(text)
	return strings.Contains(text, "jwt.claims") || t.mentionsAccessor(text, "(")
}

func (t *tracker) scan(d *Definition) {
	if !strings.Contains(d.folded, "jwt") && !t.mentionsAccessor(d.folded, "") {
		return
	}
	for i, part := range d.parts() {
		t.Any = t.Any || part.Err != nil && t.mentionsClaims(part.Source)
		for _, sql := range part.SQL {
			s := scan{tracker: t, fn: part, sql: sql, followed: map[*ast.Node]bool{}}
			if d.IsFunction && i == 0 {
				s.function, s.returns = strings.ToLower(d.Name), d.Returns
			}
			s.followResult()
			body.Inspect(sql.Tree, s.visit)
		}
	}
}
