package projection

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// This file works out the policies of a projection's table, so that a caller gets from it exactly what the view would give.
//
// The table has one row for all callers, so that is possible if two things hold. The policies of the root, which is the table
// that the id comes from, decide who gets a row. And whoever gets it sees the same rows of every other table.
//
// The second holds for a table that has the root's policies, on columns that the view's joins prove equal to the root's. If the
// policies only compare a tenant column with the caller's tenant, no proof is needed: whoever gets a row has its tenant, so the
// row can be computed from that tenant's rows alone.

// access is who may read a projection's rows.
type access struct {
	secured  bool     // the table needs row-level security
	policies []string // the clauses of CREATE POLICY that follow the table's name
	// with is a WITH clause that defines the view and those that it nests, if the view cannot be read as it is.
	with string
	// operatorSchemas have the operators of those views that are not PostgreSQL's own. The text cannot name the schema of the
	// = in JOIN USING, NULLIF, IS DISTINCT FROM or CASE, so it must be on the search path.
	operatorSchemas []string
	// missingColumn is one that the root's policies read and the view lacks, so that the table's policy has to look it up.
	missingColumn string
}

// Secured reports whether the table gets row-level security.
func (p *Plan) Secured() bool { return p.access.secured }

// MissingPolicyColumn returns a column that would make the table's policy faster if the view had it, or "".
func (p *Plan) MissingPolicyColumn() string { return p.access.missingColumn }

// A filter is the policies that decide which rows of a use's table the view gets.
type filter struct {
	*trace.Use
	policies []catalog.PrintedPolicy
	byOwner  bool // they are those of a view's owner, and so are the same for all callers
}

// planAccess fills in p.access.
func (p *Plan) planAccess() *Obstacle {
	filters := p.filters()
	inline := slices.ContainsFunc(filters, func(f filter) bool { return f.byOwner }) // row_security = off would refuse such a view
	var tenants map[*catalog.Relation]string
	if p.declared.Policy != "" {
		p.access = access{secured: true, policies: []string{"FOR SELECT USING (" + p.declared.Policy + "\n)"}}
	} else {
		var cause string
		tenants, cause = p.derivePolicies(filters)
		if cause != "" {
			return &Obstacle{Cause: cause, IsPolicy: true,
				Fix: "if every caller who may read a row may read all that is nested in it, state who may in projection_policy, as a condition on the view's columns"}
		}
	}
	if inline || len(tenants) > 0 {
		return p.inlineViews(tenants)
	}
	return nil
}

// filters returns a filter for each use whose rows are filtered by policies when the view is read.
func (p *Plan) filters() (filters []filter) {
	for _, u := range p.trace.Uses {
		if !u.Table.RowSecurity {
			continue
		}
		f := filter{Use: u, policies: slices.Clone(u.Table.PrintedPolicies())}
		if !u.View.SecurityInvoker {
			owner := p.catalog.RoleByOID(u.View.Owner)
			if owner.Superuser || owner.BypassRLS || owner.ExemptAsOwner(u.Table) {
				continue
			}
			f.byOwner = true
			f.policies = slices.DeleteFunc(f.policies, func(policy catalog.PrintedPolicy) bool { return !policy.AppliesTo(owner) })
			for i := range f.policies {
				f.policies[i].RolesSQL = []string{"PUBLIC"}
			}
		}
		filters = append(filters, f)
	}
	return filters
}

// derivePolicies gives the table the root's policies. It returns the condition for each table that must be restricted to the
// row's tenant, or else the reason why the policies cannot be derived.
func (p *Plan) derivePolicies(filters []filter) (tenants map[*catalog.Relation]string, cause string) {
	var root filter
	if i := slices.IndexFunc(filters, func(f filter) bool { return f.Use == p.trace.Root }); i >= 0 {
		root = filters[i]
	}
	rootForm, rootColumns := root.normalForm()
	tenants = map[*catalog.Relation]string{}
	for _, f := range filters {
		if f.Use == root.Use || f.showsAllTo(root) {
			continue
		}
		table := p.catalog.Short(&f.Table.Object)
		form, columns := f.normalForm()
		if root.Use == nil {
			return nil, fmt.Sprintf("policies hide rows of %s, and none hide the rows that the ids come from, so callers get different contents for one id", table)
		}
		if !slices.Equal(form, rootForm) {
			return nil, fmt.Sprintf("the policies of %s are not those of %s, so callers may get different contents for one id", table, p.catalog.Short(&root.Table.Object))
		}
		agrees := true
		for i, column := range columns {
			agrees = agrees && p.trace.Agrees(f.Use, column, rootColumns[i])
		}
		switch {
		case agrees:
		case root.comparesOneColumn(p.catalog) && p.hasUniqueRoot() && columns[0].Type.Base() == rootColumns[0].Type.Base():
			tenants[f.Table] = fmt.Sprintf("t.%s %s (SELECT root.%s FROM %s root WHERE root.%s %s wanted.id)", quote.Identifier(columns[0].Name),
				operator(columns[0].Type, "="), quote.Identifier(rootColumns[0].Name), root.Table.SQL, p.IDColumn(), p.IDEquals())
			f.Track(columns[0])
		default:
			return nil, fmt.Sprintf("no join condition or foreign key makes the %s of %s equal that of %s, so callers may get different contents for one id",
				columnList(columns), table, p.catalog.Short(&root.Table.Object))
		}
		// A foreign key proves the two equal, but a change to either must still be noticed.
		for _, column := range rootColumns {
			root.Track(column)
		}
	}
	for _, u := range p.trace.Uses {
		if tenants[u.Table] != "" && !slices.ContainsFunc(filters, func(f filter) bool { return f.Use == u }) {
			return nil, fmt.Sprintf("it reads %s both with and without its policies", p.catalog.Short(&u.Table.Object))
		}
	}
	if root.Use == nil {
		return tenants, ""
	}
	return tenants, p.copyPolicies(root, rootColumns)
}

// copyPolicies gives the table policies that show a row to whoever can see the root's row. It returns why it cannot, or "".
func (p *Plan) copyPolicies(root filter, columns []*catalog.Column) (cause string) {
	p.access.secured = true
	table := p.catalog.Short(&root.Table.Object)
	// If ids repeat between tenants, upkeep must fail on the duplicate. It does unless the view itself drops one.
	isOneRow := p.hasUniqueRoot() || !p.KeyProved && root.IsUniqueOn(append(slices.Clip(columns), p.trace.RootID)...)
	if !isOneRow {
		return fmt.Sprintf("each of its rows is made from several rows of %s, of which callers may see different ones", table)
	}

	missing := slices.IndexFunc(columns, func(c *catalog.Column) bool { return p.trace.CopyOf(root.Use, c) == "" })
	if missing < 0 && !root.refersToWholeRow() {
		for _, policy := range root.policies {
			condition := root.rewrite(policy, func(c *catalog.Column) string {
				return quote.Identifier(p.name) + "." + quote.Identifier(p.trace.CopyOf(root.Use, c))
			})
			p.access.policies = append(p.access.policies, policyClauses(policy)+" USING ("+condition+")")
		}
		return ""
	}
	if root.byOwner || !p.hasUniqueRoot() {
		return fmt.Sprintf("it lacks a column that the policies of %s read", table)
	}
	if missing >= 0 {
		p.access.missingColumn = columns[missing].Name
	}
	// The subquery runs as the caller, so the root's own policies apply to it.
	p.access.policies = []string{fmt.Sprintf("FOR SELECT USING (EXISTS (SELECT FROM %s root WHERE root.%s %s %s.id))",
		root.Table.SQL, p.IDColumn(), p.IDEquals(), quote.Identifier(p.name))}
	return ""
}

func policyClauses(policy catalog.PrintedPolicy) string {
	kind := "RESTRICTIVE"
	if policy.Permissive {
		kind = "PERMISSIVE"
	}
	return "AS " + kind + " FOR SELECT TO " + strings.Join(policy.RolesSQL, ", ")
}

// showsAllTo reports whether f hides no row from any role that can get a row through the root's filter, which may be empty.
func (f filter) showsAllTo(root filter) bool {
	var roles []string
	for _, policy := range f.policies {
		switch {
		case !policy.Permissive:
			return false
		case policy.Condition == "true":
			roles = append(roles, policy.RolesSQL...)
		}
	}
	isLeftOut := func(role string) bool { return !slices.Contains(roles, role) }
	admitsOthers := func(policy catalog.PrintedPolicy) bool {
		return policy.Permissive && slices.ContainsFunc(policy.RolesSQL, isLeftOut)
	}
	return !isLeftOut("PUBLIC") || root.Use != nil && !slices.ContainsFunc(root.policies, admitsOthers)
}

// normalForm returns the policies as sorted text in which columns are numbered, so that those of two tables can be compared. It
// also returns the columns in the order of their numbers.
func (f filter) normalForm() (form []string, columns []*catalog.Column) {
	anonymous := func(policy catalog.PrintedPolicy) string {
		return policyClauses(policy) + f.rewrite(policy, func(*catalog.Column) string { return "$" })
	}
	sorted := slices.SortedFunc(slices.Values(f.policies), func(a, b catalog.PrintedPolicy) int { return cmp.Compare(anonymous(a), anonymous(b)) })
	for _, policy := range sorted {
		form = append(form, policyClauses(policy)+" "+f.rewrite(policy, func(column *catalog.Column) string {
			if !slices.Contains(columns, column) {
				columns = append(columns, column)
			}
			return fmt.Sprint("$", slices.Index(columns, column)+1)
		}))
	}
	if f.refersToWholeRow() {
		form = append(form, f.Table.SQL) // which equals the form of no other table
	}
	return form, columns
}

// rewrite returns a policy's condition with each column of its table replaced.
func (f filter) rewrite(policy catalog.PrintedPolicy, replacement func(*catalog.Column) string) string {
	column := func(token sqlscript.Token) *catalog.Column {
		if c := f.Table.Column(token.Text); token.IsName() && c != nil && slices.Contains(policy.Columns, c.Number) {
			return c
		}
		return nil
	}
	return sqlscript.Replace(policy.Condition, func(tokens sqlscript.Tokens, i int) (int, string) {
		switch {
		case tokens.Is(i-1, ".", "::", "as"), tokens.Is(i+1, "(", "=>"):
		case tokens.Is(i+1, "."):
			if c := column(tokens.At(i + 2)); c != nil && tokens[i].Text == f.Table.Name {
				return 3, replacement(c)
			}
		case column(tokens[i]) != nil:
			return 1, replacement(column(tokens[i]))
		}
		return 0, ""
	})
}

// refersToWholeRow reports whether a policy passes its table's row to a function, as in may_read(tb_order.*).
func (f filter) refersToWholeRow() bool {
	return slices.ContainsFunc(f.policies, func(policy catalog.PrintedPolicy) bool {
		return strings.Contains(policy.Using.String(), ":varattno 0 ")
	})
}

// comparesOneColumn reports whether a caller can only ever see the rows that have one particular value in one column.
func (f filter) comparesOneColumn(cat *catalog.Catalog) bool {
	form, columns := f.normalForm()
	var conditions []string
	isOpen, isRestricted := false, false
	for _, policy := range f.policies {
		if policy.Permissive && policy.Condition == "true" {
			isOpen = true
			continue
		}
		if !trace.EquatesColumn(cat, policy.Using.Root()) {
			return false
		}
		conditions = append(conditions, policy.Condition)
		isRestricted = isRestricted || !policy.Permissive && slices.Contains(policy.RolesSQL, "PUBLIC")
	}
	usedOnce := !slices.ContainsFunc(form, func(text string) bool { return strings.Count(text, "$1") > 1 })
	return len(columns) == 1 && usedOnce && len(slices.Compact(conditions)) == 1 && (!isOpen || isRestricted) && !f.refersToWholeRow()
}

// inlineViews has rows computed from the text of the views, in which some tables are replaced by one tenant's rows. Each view
// and each such table becomes a WITH query of its own name.
func (p *Plan) inlineViews(tenants map[*catalog.Relation]string) *Obstacle {
	var replaced []*catalog.Relation
	var queries []string
	define := func(rel *catalog.Relation, query string) {
		replaced = append(replaced, rel)
		queries = append(queries, quote.Identifier(rel.Name)+" AS NOT MATERIALIZED ("+query+")")
	}
	for _, u := range p.trace.Uses {
		if tenants[u.Table] != "" && !slices.Contains(replaced, u.Table) {
			define(u.Table, "SELECT * FROM "+u.Table.SQL+" t WHERE "+tenants[u.Table])
		}
	}

	var obstacle *Obstacle
	var inline func(view *catalog.Relation)
	inline = func(view *catalog.Relation) {
		for _, oid := range view.Query().References().Relations {
			if nested := p.catalog.Relation(oid); nested != view && slices.Contains(p.trace.Views, nested) && !slices.Contains(replaced, nested) {
				inline(nested)
			}
		}
		for _, oid := range view.Query().References().Operators {
			if f := p.catalog.Function(oid); f != nil && !f.IsBuiltin() && !slices.Contains(p.access.operatorSchemas, f.Schema) {
				p.access.operatorSchemas = append(p.access.operatorSchemas, f.Schema)
			}
		}
		define(view, sqlscript.Replace(view.PrintedQuery(), func(tokens sqlscript.Tokens, i int) (int, string) {
			for _, rel := range replaced {
				isQualified := tokens[i].IsName() && tokens[i].Text == rel.Schema && tokens.Is(i+1, ".") && tokens.At(i+2).Text == rel.Name
				isShadowed := tokens[i].IsName() && tokens[i].Text == rel.Name && tokens.Match(i+1, "as", "(")
				if isShadowed || isQualified && tokens.Is(i-1, "only") {
					obstacle = &Obstacle{Cause: "it reads " + rel.SQL + " with ONLY, or has a WITH query of the same name", Fix: JoinByTenant}
				}
				if isQualified && !tokens.Is(i-1, "::") && !tokens.Is(i+3, "(") {
					return 3, quote.Identifier(rel.Name)
				}
			}
			return 0, ""
		}))
	}
	inline(p.view)
	p.access.with = "WITH " + strings.Join(queries, ",\n") + "\n"
	return obstacle
}

// JoinByTenant is the fix for a view whose rows cannot be computed from one tenant's rows.
const JoinByTenant = "give the view security_invoker and add the tenant's column to each of its join conditions, or state projection_policy"

// Probe returns a query that fails if the rows cannot be computed from the text of the views. It returns "" if they need not be.
func (p *Plan) Probe() string {
	if p.access.with == "" {
		return ""
	}
	return fmt.Sprintf("SELECT FROM (SELECT NULL::%s) wanted (id), LATERAL (%s) v", p.IDType(), p.Row())
}
