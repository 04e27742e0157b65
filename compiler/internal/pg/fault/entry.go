package fault

import (
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/reach"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// A visit is a run, with what the way from an entry to it adds.
type visit struct {
	run      *reach.Run
	guards   guards
	role     *catalog.Role // nil while it is the caller's
	guessed  bool          // the way may not be taken at all
	indirect bool          // the way may not be taken by this role
}

// follow adds to an entry the faults that it reaches, and tells privileges what it needs.
func (f *finder) follow(entry *Entry, privileges *privileges) {
	visits := catalog.Reachable(f.next, visit{run: entry.Run, role: entry.Run.Catalog.RunsAs()})
	var all effects
	for _, v := range visits {
		all = all.or(f.verdicts[v.run].effects)
	}
	for _, v := range visits {
		for _, fault := range f.verdicts[v.run].faults {
			guards := fault.guards.within(v.guards)
			mayExist := guards.ifExists || all.setsPath || all.makesTables && fault.state == pgerrcode.UndefinedTable || f.hasOwnSchema(v, entry)
			dependsOnCatalog := fault.Code == diag.Undefined || fault.state == pgerrcode.NotNullViolation
			if guards.expects(fault.state) || dependsOnCatalog && mayExist {
				continue
			}
			entry.add(fault.Fault, guards, v.guessed)
		}
		if v.indirect || all.setsRole || all.setsPath {
			continue
		}
		for _, sql := range v.run.SQL {
			guards, live := f.verdicts[v.run].live[sql]
			guards = guards.within(v.guards)
			if live && !guards.ifAllowed && !guards.expects(pgerrcode.InsufficientPrivilege) && !f.made.shadows(v.run.Uses[sql].Tables) {
				privileges.need(entry, v, sql, guards)
			}
		}
	}
}

// add records a fault, as no more than a warning if a handler catches it or the function may not be called.
func (e *Entry) add(fault Fault, g guards, guessed bool) {
	if fault.Severity == diag.Error && (g.catchesAll() || guessed) {
		fault.Severity = diag.Warning
	}
	if !slices.Contains(e.Faults, fault) {
		e.Faults = append(e.Faults, fault)
	}
}

func (f *finder) next(from visit) (next []visit) {
	for _, edge := range from.run.Next {
		guards, live := f.verdicts[from.run].live[edge.From]
		if !live {
			continue
		}
		to := visit{edge.To, guards.within(from.guards), from.role, from.guessed || edge.Guessed, from.indirect || !edge.Direct}
		if t := edge.To.Trigger; t != nil && f.made.temporary[t.Table.Name] { // the write may go to the temporary table
			to.guessed, to.indirect = true, true
		}
		if own := edge.To.Catalog.RunsAs(); own != nil {
			to.role = own
		}
		next = append(next, to)
	}
	return next
}

// roles returns the roles that a visit from an entry runs as.
func (v visit) roles(entry *Entry) []*catalog.Role {
	if v.role != nil && entry.Roles != nil {
		return []*catalog.Role{v.role}
	}
	return entry.Roles
}

// hasOwnSchema reports whether "$user" in a search path may stand for a schema in which the statements were not judged.
func (f *finder) hasOwnSchema(v visit, entry *Entry) bool {
	path, ok := v.run.Catalog.Setting("search_path")
	if !ok {
		path = f.settings["search_path"]
	}
	return strings.Contains(path, "$user") && slices.ContainsFunc(v.roles(entry), func(r *catalog.Role) bool {
		return f.catalog.Schema(r.Name) != nil && !slices.Contains(v.run.Path, r.Name)
	})
}
