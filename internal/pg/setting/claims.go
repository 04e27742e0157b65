package setting

import (
	"slices"
	"strconv"
	"strings"
)

// ClaimsRead says which claims a database can depend on. Its names are of top-level claims, in lower case.
type ClaimsRead struct {
	// Named has the claims that some definition reads by name.
	Named map[string]bool
	// Any is set if a definition does anything else with the claims, such as to store them or to compute a name. Named then
	// has every string in the definitions too.
	Any bool
}

// ReadClaims follows the claims from current_setting through casts, NULLIF, COALESCE, variables, functions that return
// them, and functions that take a claim's name. Whatever it cannot follow sets Any. calls are the names, as
// SQL, of the functions that clients call.
func ReadClaims(definitions []*Definition, calls ...string) ClaimsRead {
	t := &tracker{ClaimsRead: ClaimsRead{Named: map[string]bool{}}, returning: map[string]bool{}, selecting: map[string][]int{},
		variables: map[variable]bool{}}
	for t.learned = true; t.learned; {
		t.learned = false
		for _, d := range definitions {
			t.scan(d)
		}
	}
	for _, call := range calls {
		t.Any = t.Any || t.passesOn(tokenize(call))
	}
	for _, d := range definitions {
		t.Any = t.Any || !isName(d.Name) && t.passesOn(code{strings.ToLower(d.Name)}) // its calls would not be recognized
	}
	for _, d := range definitions {
		for i := range d.code {
			if text, ok := d.code.literal(i); ok && t.Any {
				t.Named[text] = true
			}
		}
	}
	return t.ClaimsRead
}

type tracker struct {
	ClaimsRead
	returning map[string]bool   // the functions that return all claims
	selecting map[string][]int  // the functions that take a claim's name, and in which parameters
	variables map[variable]bool // that hold all claims
	learned   bool              // one of those has grown, so the definitions need another pass
}

type variable struct {
	of   *Definition
	name string
}

// passesOn reports whether a name is that of a function that gives its caller all claims, or any that it asks for.
func (t *tracker) passesOn(name code) bool {
	return slices.ContainsFunc(name, func(part string) bool { return t.returning[part] || t.selecting[part] != nil })
}

func (t *tracker) scan(d *Definition) {
	c := d.code
	if d.Kind == Function && d.Language != "sql" && d.Language != "plpgsql" {
		t.Any = t.Any || t.mentionsClaims(strings.ToLower(d.Text))
		return
	}
	for i, token := range c {
		switch called := c.is(i+1, "("); {
		case c.calls(i, "current_setting"):
			t.setting(d, i)
		case called && (t.returning[token] || t.selecting[token] != nil):
			t.call(d, i)
		case t.variables[variable{d, token}]:
			if !c.declaresOrAssigns(i) {
				t.follow(d, c.startOfName(i), i+1)
			}
		case token == "show" && c.is(i+1, "request", "jwt"):
			t.Any = true
		case len(token) > 1 && !isName(token) && !c.namesSetting(i):
			t.Any = t.Any || t.mentionsClaims(token) // a string that may be run as SQL, or be passed on as a setting's name
		}
	}
}

func (t *tracker) mentionsClaims(text string) bool {
	for name := range t.returning {
		if strings.Contains(text, name+"(") {
			return true
		}
	}
	for name := range t.selecting {
		if strings.Contains(text, name+"(") {
			return true
		}
	}
	return strings.Contains(text, "jwt.claims") || strings.Contains(text, "current_setting")
}

// setting handles a call of current_setting at i.
func (t *tracker) setting(d *Definition, i int) {
	name, whole := d.code.settingName(i)
	args, end := d.code.arguments(i + 1)
	switch claim, ofClaim := strings.CutPrefix(name, ClaimPrefix); {
	case whole && name == AllClaims:
		t.follow(d, d.code.startOfName(i), end)
	case whole && ofClaim:
		t.Named[claim] = true
	case whole:
	case name == ClaimPrefix && args[0].is(1, "||"):
		t.key(d, args[0][2:])
	case ofClaim || strings.HasPrefix(ClaimPrefix, name) || strings.HasPrefix(AllClaims, name):
		t.Any = true
	}
}

// call handles a call at i of a function that is known to read claims.
func (t *tracker) call(d *Definition, i int) {
	args, end := d.code.arguments(i + 1)
	if t.returning[d.code[i]] {
		t.follow(d, d.code.startOfName(i), end)
	}
	for _, n := range t.selecting[d.code[i]] {
		if n < len(args) {
			t.key(d, args[n])
		} else {
			t.Any = true
		}
	}
}

// key handles an expression that gives a claim's name.
func (t *tracker) key(d *Definition, expression code) {
	name, isLiteral := expression.literal(0)
	param := slices.Index(d.Params, expression.at(0))
	if digits, ok := strings.CutPrefix(expression.at(0), "$"); ok {
		number, _ := strconv.Atoi(digits) // 0 for a string in dollar quotes
		param = number - 1
	}
	switch {
	case len(expression) != 1 || !isLiteral && param < 0:
		t.Any = true
	case isLiteral:
		t.Named[name] = true
	case !slices.Contains(t.selecting[strings.ToLower(d.Name)], param):
		t.selecting[strings.ToLower(d.Name)], t.learned = append(t.selecting[strings.ToLower(d.Name)], param), true
	}
}

// follow finds out what becomes of the expression from start to end, whose value is all claims.
func (t *tracker) follow(d *Definition, start, end int) {
	c := d.code
	open := c.opening(start)
	isArgument := c.is(start-1, "(", ",") && c.is(end, ",", ")", "as")
	isSubquery := c.is(start-1, "select") && open == start-2 && (c.is(end, ")") || c.is(end, "as") && c.is(end+2, ")"))
	endsStatement := open < 0 && d.Kind == Function && c.is(end, ";", "", "as", "end")
	switch {
	case c.is(end, "->", "->>", "?") && !c.is(end+2, "(", "."), c.is(end, "[") && c.is(end+2, "]"):
		t.key(d, code{c.at(end + 1)})
	case c.is(end, "#>", "#>>"):
		t.path(d, end+1)
	case c.is(end, "is") && c.is(end+1, "null", "not"), c.is(end, "=", "<>", "!=") && c.is(end+1, "''"):
	case isArgument && open == start-1 && c.is(open-1, "json_extract_path", "json_extract_path_text", "jsonb_extract_path", "jsonb_extract_path_text"):
		t.path(d, end+1)
	case isArgument && c.is(open-1, "nullif", "coalesce", "cast"):
		_, closed := c.arguments(open)
		t.follow(d, open-1, closed)
	case (isSubquery || c.is(start-1, "(") && c.is(end, ")")) && (!isName(c.at(open-1)) || c.is(open-1, beforeExpression...)):
		_, closed := c.arguments(open)
		t.follow(d, open, closed)
	case endsStatement && c.is(start-1, "select", "return") && c.is(start-2, "", ";", "begin", "atomic", "then", "else"):
		t.learned = t.learned || !t.returning[strings.ToLower(d.Name)]
		t.returning[strings.ToLower(d.Name)] = true
	case endsStatement && c.is(start-1, ":=", "default") && c.is(start-2, "json", "jsonb", "text") && !c.is(start-3, "constant"):
		t.assign(d, start-3)
	case endsStatement && c.is(start-1, ":=") && c.is(start-3, "constant"):
		t.assign(d, start-4)
	case endsStatement && c.is(start-1, ":=", "=") && c.is(start-3, ";", "begin", "then", "else"):
		t.assign(d, start-2)
	case c.is(start-1, "select") && c.is(start-2, ";", "begin", "then", "else") && c.is(end, "into") && c.is(end+2, ";"):
		t.assign(d, end+1)
	default:
		t.Any = true
	}
}

// beforeExpression are the keywords after which a parenthesis starts an expression, and not the arguments of a call.
var beforeExpression = []string{"select", "return", "where", "and", "or", "not", "if", "elsif", "case", "when", "then", "else", "on", "default"}

// path handles a path into the claims that starts at i: a key, an array of keys, or the text of one.
func (t *tracker) path(d *Definition, i int) {
	c := d.code
	for c.is(i, "variadic", "array", "[") {
		i++
	}
	text, _ := c.literal(i)
	switch first, isArray := strings.CutPrefix(text, "{"); {
	case isArray && !strings.ContainsAny(first, `"\`):
		first, _, _ = strings.Cut(strings.TrimSuffix(first, "}"), ",")
		t.Named[strings.TrimSpace(first)] = true
	case !isArray && c.is(i-1, "[", ",") && c.is(i+1, ",", "]", ")"):
		t.key(d, code{c.at(i)})
	default:
		t.Any = true
	}
}

// assign notes that the variable at i holds all claims. An OUT parameter would hand them to the caller unseen.
func (t *tracker) assign(d *Definition, i int) {
	v := variable{d, d.code.at(i)}
	t.Any = t.Any || !isName(v.name) || slices.Contains(d.Params, v.name)
	t.learned = t.learned || !t.variables[v]
	t.variables[v] = true
}
