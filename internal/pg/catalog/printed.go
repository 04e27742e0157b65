package catalog

import (
	"context"
	"regexp"
	"slices"
	"strings"
)

// This file has PostgreSQL print stored expressions and queries as SQL. Printing one that refers to a table waits for the
// same lock as a query of that table, and a migration may hold a conflicting lock for a long time.

// Default returns the parameter's default as SQL that means the same in any session, or "" if it has none.
func (p Param) Default() string {
	if !p.HasDefault {
		return ""
	}
	f := p.function
	f.catalog.once.defaults.Do(f.catalog.readParamDefaults)
	i := p.index - (len(f.Params) - len(f.defaults))
	if i < 0 {
		return ""
	}
	return f.defaults[i]
}

// DefaultsToNull reports whether the parameter is declared with DEFAULT NULL.
func (p Param) DefaultsToNull() bool { return strings.HasPrefix(p.Default(), "NULL::") }

// readParamDefaults prints each default by itself. In a printed list, a comma between two defaults would look like one in a string.
func (c *Catalog) readParamDefaults() {
	const sql = `
		SELECT oid, array_remove(ARRAY(
		  SELECT pg_get_function_arg_default(oid, i) FROM generate_series(1, coalesce(cardinality(proallargtypes), pronargs)) i ORDER BY i), NULL)
		FROM pg_proc WHERE pronargdefaults > 0 AND oid >= 16384`
	var oid uint32
	var defaults []string
	c.readUnder(printSettings, query{sql, nil, []any{&oid, &defaults}, func() {
		if f := c.functions[oid]; f != nil {
			f.defaults = defaults
		}
	}})
}

// A literal may have only one cast, because the second cast of ('now'::text)::date is evaluated again on each call.
const (
	castPattern    = `::(?:[\w .]|"[^"]*"|\([\d,]+\)|\[\])+`
	literalPattern = `(?:'(?:[^']|'')*'` + castPattern + `|[\d.]+|\([\d.]+\)` + castPattern + `|true|false|NULL` + castPattern + `)`
)

// constant matches a printed literal, or an ARRAY of literals.
var constant = regexp.MustCompile(`^(?:` + literalPattern + `|ARRAY\[(?:` + literalPattern + `(?:, ` + literalPattern + `)*)?\](?:` + castPattern + `)?)$`)

// ConstantDefault returns a parameter's default as JSON. It returns "" if there is no default, if it is NULL or not a constant,
// and if PostgreSQL refuses to evaluate it.
func (c *Catalog) ConstantDefault(ctx context.Context, p Param) (json string, err error) {
	hasOwnBounds := strings.Contains(p.Default(), "]={") // as in '[0:1]={a,b}', which JSON would lose
	if !constant.MatchString(p.Default()) || hasOwnBounds {
		return "", c.err
	}
	sql := "SELECT coalesce(to_jsonb((" + p.Default() + ")::" + p.Type.SQL + ")::text, '')"
	if json, ok := c.constants[sql]; ok {
		return json, nil
	}
	_, err = c.attempt(ctx, slices.Concat(c.setRoleFor(p.Type.Schema), printSettings), query{sql: sql, dest: []any{&json}})
	if err == nil {
		c.constants[sql] = json
	}
	return json, err
}

// OrdersRows reports whether a set-returning function chooses the order of its rows: its body has ORDER BY or RETURN NEXT.
// The first call locks the tables that the SQL-standard bodies of such functions read.
func (f *Function) OrdersRows() bool {
	f.catalog.once.rowOrder.Do(f.catalog.readRowOrder)
	return f.ordersRows
}

func (c *Catalog) readRowOrder() {
	const sql = `
		SELECT oid FROM pg_proc
		WHERE proretset AND oid >= 16384 AND coalesce(pg_get_function_sqlbody(oid), prosrc) ~* '\m(order\s+by|return\s+next)\M'`
	var oid uint32
	c.readUnder(printSettings, query{sql, nil, []any{&oid}, func() {
		if f := c.functions[oid]; f != nil {
			f.ordersRows = true
		}
	}})
}

// IndexExpressions returns the expressions of all of the relation's indexes as one text. The first call for each relation takes
// a round trip, and locks the relation.
func (r *Relation) IndexExpressions() string {
	const sql = `SELECT coalesce(string_agg(pg_get_expr(indexprs, indrelid), ' '), '') FROM pg_index WHERE indrelid = $1::oid`
	if r.indexExpressions == nil {
		r.indexExpressions = new(string)
		r.catalog.read(query{sql: sql, args: []any{r.OID}, dest: []any{r.indexExpressions}})
	}
	return *r.indexExpressions
}

// PrintDefinitions returns, for each of some relations and functions, a text that changes whenever a change to the object can
// change what a query reads. It takes a round trip, and the locks that a query of each view would take.
//
// The texts are part of a stored format: the manifest of a change capture holds their digests.
func (c *Catalog) PrintDefinitions(relations, functions []uint32) (ofRelations, ofFunctions map[uint32]string) {
	const relationsSQL = `
		SELECT oid, concat(relkind, CASE relkind WHEN 'v' THEN pg_get_viewdef(oid) END, EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = c.oid),
		  ARRAY(SELECT pg_get_expr(polqual, polrelid) COLLATE "C" FROM pg_policy WHERE polrelid = c.oid AND relrowsecurity AND polcmd IN ('r', '*') ORDER BY 1))
		FROM pg_class c WHERE oid = ANY ($1::oid[])`
	const functionsSQL = `
		SELECT oid, concat(provolatile, pg_get_function_arguments(oid), coalesce(pg_get_function_sqlbody(oid), prosrc))
		FROM pg_proc WHERE oid = ANY ($1::oid[])`
	settings := slices.Concat(printSettings, []string{"SET LOCAL lc_monetary = 'C'", "SET LOCAL client_encoding = UTF8"})
	ofRelations, ofFunctions = map[uint32]string{}, map[uint32]string{}
	var oid uint32
	var text string
	c.readUnder(settings,
		query{relationsSQL, []any{relations}, []any{&oid, &text}, func() { ofRelations[oid] = text }},
		query{functionsSQL, []any{functions}, []any{&oid, &text}, func() { ofFunctions[oid] = text }})
	return ofRelations, ofFunctions
}

// PrintedQuery returns the query of a view, in which every name outside pg_catalog has its schema. It takes a round trip, and
// locks the view's tables.
func (r *Relation) PrintedQuery() string {
	var text string
	r.catalog.readUnder(printSettings, query{sql: `SELECT rtrim(pg_get_viewdef($1::oid), ';')`, args: []any{r.OID}, dest: []any{&text}})
	return text
}

// PrintedBody returns a body that is written with BEGIN ATOMIC or RETURN, in which every name outside pg_catalog has its schema.
// It takes a round trip, and locks the tables that the body names.
func (f *Function) PrintedBody() string {
	var text string
	f.catalog.readUnder(printSettings, query{sql: `SELECT coalesce(pg_get_function_sqlbody($1::oid), '')`, args: []any{f.OID}, dest: []any{&text}})
	return text
}

// PrintedPolicy is a policy that filters reads, with its parts as SQL.
type PrintedPolicy struct {
	*Policy
	RolesSQL []string // sorted; PUBLIC stands for every role
	// Condition is the USING expression. A column of the policy's table has the table's name before it only inside a subquery.
	Condition string
	Columns   []int // the numbers of the table's columns that the policy refers to, in either of its expressions
}

// PrintedPolicies returns the policies that filter reads of the table. The first call for each table takes a round trip, and locks it.
func (r *Relation) PrintedPolicies() []PrintedPolicy {
	const sql = `
		SELECT ARRAY(SELECT CASE role WHEN 0 THEN 'PUBLIC' ELSE role::regrole::text END FROM unnest(polroles) role ORDER BY 1),
		  coalesce(pg_get_expr(polqual, polrelid), ''),
		  ARRAY(SELECT DISTINCT refobjsubid FROM pg_depend
		        WHERE classid = 'pg_policy'::regclass AND objid = p.oid AND refclassid = 'pg_class'::regclass AND refobjid = polrelid AND refobjsubid > 0)
		FROM pg_policy p WHERE polrelid = $1::oid ORDER BY polname`
	policies := r.Policies()
	if r.printedPolicies != nil || len(policies) == 0 {
		return r.printedPolicies
	}
	var row PrintedPolicy
	r.catalog.readUnder(printSettings, query{sql, []any{r.OID}, []any{&row.RolesSQL, &row.Condition, &row.Columns}, func() {
		if len(policies) == 0 { // one was created after the others were read, which READ COMMITTED allows
			return
		}
		row.Policy, policies = policies[0], policies[1:]
		if row.FiltersReads() {
			r.printedPolicies = append(r.printedPolicies, row)
		}
	}})
	return r.printedPolicies
}
