package inspect

import (
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
	"github.com/fraiseql-go/fraiseql/internal/pg/tie"
)

// Prove works out, under the policies and roles that the catalog has now, which rows of each use can affect what a caller reads.
// uses and the result are by target. A target that the schema lacks is left out.
func (r *Report) Prove(uses map[string][]tie.Use) map[string][]tie.Proof {
	provers := map[string]*prover{}
	proved := map[*catalog.Policy]tie.Condition{}
	for _, t := range r.reads() {
		if uses[t.name()] == nil {
			continue
		}
		if provers[t.name()] == nil {
			provers[t.name()] = &prover{catalog: r.catalog, proved: proved}
		}
		provers[t.name()].add(t.reach) // overloads share a name
	}

	proofs := map[string][]tie.Proof{}
	for name, p := range provers {
		for _, use := range uses[name] {
			proof := tie.Proof{Use: use, ByRole: map[string]tie.Condition{"": p.condition(use, nil)}}
			for _, caller := range r.catalog.Callers {
				proof.ByRole[caller.Name] = p.condition(use, caller)
			}
			proofs[name] = append(proofs[name], proof)
		}
	}
	return proofs
}

// A prover proves the uses of one target.
type prover struct {
	catalog *catalog.Catalog
	proved  map[*catalog.Policy]tie.Condition
	// owners are the roles besides the caller that some part of the target runs as. One that the catalog lacks is nil.
	owners []*catalog.Role
	// changesCaller is set if some part of the target may see another role or other settings than the request has.
	changesCaller bool
}

func (p *prover) add(found reach) {
	for _, rel := range found.relations {
		if rel.Kind == catalog.View && !rel.SecurityInvoker {
			p.owners = append(p.owners, p.catalog.RoleByOID(rel.Owner))
		}
	}
	for _, f := range found.functions {
		if f.SecurityDefiner {
			p.owners = append(p.owners, p.catalog.RoleByOID(f.Owner))
		}
		p.changesCaller = p.changesCaller || mayChangeCaller(f)
	}
}

// mayChangeCaller reports whether a function itself may set the role or an application's setting, even if only while it runs.
func mayChangeCaller(f *catalog.Function) bool {
	isCallers := func(clause string) bool {
		name, _, _ := strings.Cut(clause, "=")
		return strings.Contains(name, ".") || name == "role" || name == "session_authorization"
	}
	sets := func(use body.SettingUse) bool { return use.Duration != body.NotSet }
	switch {
	case inPgCatalog(f):
		return changesSettings.MatchString(f.Name)
	case slices.ContainsFunc(f.Config, isCallers):
		return true
	case f.IsCompiled() || f.Body().Tree != nil: // the reach has the functions that a parse tree calls
		return false
	}
	return slices.ContainsFunc(body.Read(f).Runs().SQL, func(sql *body.SQL) bool { return slices.ContainsFunc(sql.Settings(), sets) })
}

// condition returns what holds of the rows of a use that can affect a caller's results. caller is nil for an unknown role.
func (p *prover) condition(use tie.Use, caller *catalog.Role) tie.Condition {
	c := tie.True()
	if p.changesCaller {
		return c
	}
	if use.Where != nil {
		c = use.Where
	}
	for _, policies := range use.Policies {
		var visible tie.Condition
		for _, reader := range p.readers(policies, caller) {
			visible = visible.Or(p.visibleRows(p.catalog.RelationBySQL(policies.Table), reader))
		}
		c = c.And(visible.Rename(func(column string) string { return policies.Columns[column] }))
	}
	return c
}

// readers returns the roles that a table may be read as.
func (p *prover) readers(policies tie.Policies, caller *catalog.Role) []*catalog.Role {
	if policies.InFunction {
		return append(slices.Clone(p.owners), caller)
	}
	readers := make([]*catalog.Role, len(policies.Views))
	for i, name := range policies.Views {
		view := p.catalog.RelationBySQL(name)
		switch {
		case name == "" || view != nil && view.SecurityInvoker:
			readers[i] = caller
		case view != nil:
			readers[i] = p.catalog.RoleByOID(view.Owner)
		}
	}
	return readers
}

// visibleRows returns what holds of the rows of a table that a role can read. Either may be nil.
func (p *prover) visibleRows(table *catalog.Relation, reader *catalog.Role) tie.Condition {
	if table == nil || !table.RowSecurity || reader == nil || reader.OID == 0 || reader.Superuser || reader.BypassRLS || reader.ExemptAsOwner(table) {
		return tie.True()
	}
	var permitted tie.Condition
	required := tie.True()
	for _, policy := range readPolicies(table, reader) {
		if policy.Permissive {
			permitted = permitted.Or(p.using(table, policy))
		} else {
			required = required.And(p.using(table, policy))
		}
	}
	return required.And(permitted)
}

func (p *prover) using(table *catalog.Relation, policy *catalog.Policy) tie.Condition {
	c, ok := p.proved[policy]
	if !ok {
		c = tie.Prove(p.catalog, policy.Using.Root(), func(v *nodetree.Node) string {
			column := table.ColumnByNumber(v.Int("varattno"))
			if tie.KindOf(p.catalog, column) == "" {
				return ""
			}
			return column.Name
		})
		p.proved[policy] = c
	}
	return c
}
