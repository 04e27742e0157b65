package setting

import (
	"slices"
	"strconv"
	"strings"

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
		variables:  map[variable]bool{},
		changed:    true,
	}
	for t.changed {
		t.changed = false
		for _, d := range definitions {
			t.scan(d)
		}
	}
	for _, call := range calls {
		t.Any = t.Any || slices.ContainsFunc(tokenize(call), func(part sqlscript.Token) bool { return t.isAccessor(part.Text) })
	}
	for _, d := range definitions {
		// mentionsClaims would miss a call of a function whose name needs quotes.
		t.Any = t.Any || !identifiers.MatchString(d.Name) && t.isAccessor(strings.ToLower(d.Name))
	}
	if t.Any {
		for _, d := range definitions {
			for _, token := range d.tokens {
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
	returnsAll map[string]bool   // the functions that return all claims
	nameParams map[string][]int  // for each function that takes a claim's name, the indexes of those parameters
	variables  map[variable]bool // the variables that hold all claims
	changed    bool              // one of these three maps has grown, so the definitions need another pass
}

type variable struct {
	function *Definition
	name     string
}

// isAccessor reports whether a function returns all claims, or returns the claim that its caller names.
func (t *tracker) isAccessor(function string) bool {
	return t.returnsAll[function] || t.nameParams[function] != nil
}

func (t *tracker) scan(d *Definition) {
	if d.IsFunction && d.Language != "sql" && d.Language != "plpgsql" {
		t.Any = t.Any || t.mentionsClaims(strings.ToLower(d.Text))
		return
	}
	ts := d.tokens
	for i, token := range ts {
		switch {
		case ts.Calls(i, "current_setting"):
			t.scanCurrentSetting(d, i)
		case token.IsName() && ts.Is(i+1, "(") && t.isAccessor(token.Text):
			t.scanAccessorCall(d, i)
		case token.IsName() && t.variables[variable{d, token.Text}]:
			if !isDeclaredOrAssigned(ts, i) {
				t.follow(d, startOfName(ts, i), i+1)
			}
		case token.Is("show") && slices.Contains([]string{"request", "jwt"}, ts.At(i+1).Text):
			t.Any = true
		case token.Kind == sqlscript.QuotedName, token.Kind == sqlscript.String && !startsSettingName(ts, i):
			// The text may be run as SQL, or be used as a setting's name.
			t.Any = t.Any || t.mentionsClaims(token.Text)
		}
	}
}

// mentionsClaims reports whether text, which cannot be analysed, may read claims.
func (t *tracker) mentionsClaims(text string) bool {
	for name := range t.returnsAll {
		if strings.Contains(text, name+"(") {
			return true
		}
	}
	for name := range t.nameParams {
		if strings.Contains(text, name+"(") {
			return true
		}
	}
	return strings.Contains(text, "jwt.claims") || strings.Contains(text, "current_setting")
}

// scanCurrentSetting records what the call of current_setting at i reads.
func (t *tracker) scanCurrentSetting(d *Definition, i int) {
	use := d.tokens.SettingCall(i)
	args, end := d.tokens.Arguments(i + 1)
	claim, isClaim := strings.CutPrefix(use.Name, ClaimPrefix)
	switch {
	case !use.Computed && use.Name == AllClaims:
		t.follow(d, startOfName(d.tokens, i), end)
	case !use.Computed && isClaim:
		t.Named[claim] = true
	case !use.Computed: // some other setting
	case use.Name == ClaimPrefix: // 'jwt.claims.' || name
		t.recordName(d, args[0][2:]...)
	case isClaim || strings.HasPrefix(ClaimPrefix, use.Name) || strings.HasPrefix(AllClaims, use.Name):
		t.Any = true
	}
}

// scanAccessorCall records what the call of an accessor function at i reads.
func (t *tracker) scanAccessorCall(d *Definition, i int) {
	function := d.tokens[i].Text
	args, end := d.tokens.Arguments(i + 1)
	if t.returnsAll[function] {
		t.follow(d, startOfName(d.tokens, i), end)
	}
	for _, param := range t.nameParams[function] {
		if param < len(args) {
			t.recordName(d, args[param]...)
		} else {
			t.Any = true
		}
	}
}

// recordName records an expression that gives the name of a claim. A constant names the claim, a parameter makes d an
// accessor, and anything else sets Any.
func (t *tracker) recordName(d *Definition, expression ...sqlscript.Token) {
	if len(expression) != 1 {
		t.Any = true
		return
	}
	token, function := expression[0], strings.ToLower(d.Name)
	param := d.paramIndex(token)
	switch {
	case token.Kind == sqlscript.String:
		t.Named[token.Text] = true
	case param < 0:
		t.Any = true
	case !slices.Contains(t.nameParams[function], param):
		t.nameParams[function] = append(t.nameParams[function], param)
		t.changed = true
	}
}

// paramIndex returns the index of the parameter that a token refers to by name or by number, or -1.
func (d *Definition) paramIndex(token sqlscript.Token) int {
	if token.IsName() {
		return slices.Index(d.Params, token.Text)
	}
	if digits, ok := strings.CutPrefix(token.Text, "$"); ok {
		number, _ := strconv.Atoi(digits)
		return number - 1
	}
	return -1
}

// beforeExpression has the keywords after which a parenthesis starts an expression, rather than the arguments of a call.
var beforeExpression = []string{"select", "return", "where", "and", "or", "not", "if", "elsif", "case", "when", "then", "else", "on", "default"}

// follow records how the expression from start to end is used. The expression's value is the object of all claims, which
// the examples below write as C.
func (t *tracker) follow(d *Definition, start, end int) {
	ts := d.tokens
	open := enclosingParenthesis(ts, start)
	_, afterClose := ts.Arguments(open)
	isArgument := ts.Is(start-1, "(", ",") && ts.Is(end, ",", ")", "as")
	isSubquery := ts.Match(start-2, "(", "select") && (ts.Is(end, ")") || ts.Is(end, "as") && ts.Is(end+2, ")"))
	isParenthesized := ts.Is(start-1, "(") && ts.Is(end, ")")
	inCall := ts.At(open-1).IsName() && !ts.Is(open-1, beforeExpression...)
	endsStatement := open < 0 && d.IsFunction && ts.Is(end, ";", "", "as", "end")

	switch {
	case ts.Is(end, "->", "->>", "?") && !ts.Is(end+2, "(", "."), ts.Is(end, "[") && ts.Is(end+2, "]"): // C ->> 'org', C['org']
		t.recordName(d, ts.At(end+1))
	case ts.Is(end, "#>", "#>>"): // C #>> '{org,id}'
		t.recordPath(d, end+1)
	case ts.Is(end, "is") && ts.Is(end+1, "null", "not"), ts.Is(end, "=", "<>") && ts.At(end+1) == sqlscript.Token{Kind: sqlscript.String}:
		// C IS NULL and C = '' read no claim.
	case isArgument && open == start-1 && ts.Calls(open-1, "json_extract_path", "json_extract_path_text", "jsonb_extract_path", "jsonb_extract_path_text"):
		t.recordPath(d, end+1)
	case isArgument && ts.Is(open-1, "nullif", "coalesce", "cast"):
		t.follow(d, open-1, afterClose)
	case (isSubquery || isParenthesized) && !inCall: // (SELECT C), (C)
		t.follow(d, open, afterClose)
	case endsStatement && ts.Is(start-1, "select", "return") && ts.Is(start-2, "", ";", "begin", "atomic", "then", "else"): // RETURN C
		function := strings.ToLower(d.Name)
		t.changed = t.changed || !t.returnsAll[function]
		t.returnsAll[function] = true
	case endsStatement && ts.Is(start-1, ":=", "default") && ts.Is(start-2, "json", "jsonb", "text") && !ts.Is(start-3, "constant"): // v jsonb := C
		t.recordVariable(d, start-3)
	case endsStatement && ts.Is(start-1, ":=") && ts.Is(start-3, "constant"): // v CONSTANT jsonb := C
		t.recordVariable(d, start-4)
	case endsStatement && ts.Is(start-1, ":=", "=") && ts.Is(start-3, ";", "begin", "then", "else"): // v := C
		t.recordVariable(d, start-2)
	case ts.Is(start-1, "select") && ts.Is(start-2, ";", "begin", "then", "else") && ts.Is(end, "into") && ts.Is(end+2, ";"): // SELECT C INTO v
		t.recordVariable(d, end+1)
	default:
		t.Any = true
	}
}

// recordPath records the first key of the path into the claims that starts at i. The path is a list of keys, an ARRAY of
// keys, or a string such as '{org,id}'.
func (t *tracker) recordPath(d *Definition, i int) {
	ts := d.tokens
	for ts.Is(i, "variadic", "array", "[") {
		i++
	}
	token := ts.At(i)
	isArray := token.Kind == sqlscript.String && strings.HasPrefix(token.Text, "{")
	switch {
	case isArray && !strings.ContainsAny(token.Text, `"\`):
		first, _, _ := strings.Cut(strings.TrimSuffix(token.Text[1:], "}"), ",")
		t.Named[strings.TrimSpace(first)] = true
	case !isArray && ts.Is(i-1, "[", ",") && ts.Is(i+1, ",", "]", ")"):
		t.recordName(d, token)
	default:
		t.Any = true
	}
}

// recordVariable records that the variable at i holds all claims. If the variable is a parameter it sets Any, because an
// OUT parameter passes the claims to the caller in a way that is not followed.
func (t *tracker) recordVariable(d *Definition, i int) {
	token := d.tokens.At(i)
	t.Any = t.Any || !token.IsName() || slices.Contains(d.Params, token.Text)
	v := variable{d, token.Text}
	t.changed = t.changed || !t.variables[v]
	t.variables[v] = true
}
