package migrate

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// inheritAccess gives each new function or view the owner, grants and options of the object of the same name that it
// replaces. To PostgreSQL, a function with other parameter types is a new function, which anyone may call.
//
// Which object replaces which is known only after all files have run. So the files that grant or revoke are then restarted,
// to let their statements take precedence. inheritAccess reports whether it restarted any.
func (r *repeatableRun) inheritAccess(ctx context.Context) (restarted bool, _ error) {
	added, changed := r.added, false
	r.added = nil
	for _, created := range added {
		had := r.inheritedAccess(created)
		if had == nil {
			continue
		}
		o, found, err := r.current(ctx, created)
		if err != nil {
			return false, err
		}
		if !found {
			continue
		}
		has, err := r.access(ctx, o)
		if err != nil {
			return false, err
		}
		changed = changed || has.Owner != had.Owner || !slices.Equal(has.Grants, had.Grants)
		maps.DeleteFunc(had.Comments, func(column, _ string) bool { return has.Comments[column] != "" })
		_, err = r.keepOptions(ctx, o, had.Options, nil)
		if err == nil {
			err = r.restoreAccess(ctx, o, had)
		}
		if err != nil {
			return false, &sqlscript.Error{Name: r.definitions[o.Identity].Script, Err: err}
		}
	}
	for _, f := range r.files {
		if changed && slices.ContainsFunc(f.statements, sqlscript.Statement.ChangesAccess) {
			f.start()
			restarted = true
		}
	}
	return restarted, nil
}

// inheritedAccess returns the access that an object inherits from the objects of the same name that no file defines any
// more, or nil if there are none. If there are several, it gets only the grants that they all had.
func (r *repeatableRun) inheritedAccess(o object) (had *access) {
	for _, identity := range slices.Sorted(maps.Keys(r.definitions)) {
		d := r.definitions[identity]
		if d.Access == nil || d.Access.Owner == "" || r.stillDefined(d) || replacementKey(identity) != replacementKey(o.Identity) {
			continue
		}
		if had == nil {
			had = &access{Owner: d.Access.Owner, Grants: slices.Clone(d.Access.Grants), Comments: maps.Clone(d.Access.Comments)}
		}
		had.Grants = slices.DeleteFunc(had.Grants, func(g grant) bool { return !slices.Contains(d.Access.Grants, g) })
		for _, option := range d.Access.Options {
			if strings.HasPrefix(identity, o.Kind+" ") && !slices.Contains(d.Declared, option) {
				had.Options = append(had.Options, option)
			}
		}
	}
	return had
}

// replacementKey returns the same key for objects that can replace each other: all routines with one name in one schema, or
// a view and a materialized view with one name.
func replacementKey(identity string) string {
	for kind, class := range grantKeywords {
		if name, ok := strings.CutPrefix(identity, kind+" "); ok {
			name, _, _ = strings.Cut(name, "(")
			return class + " " + name
		}
	}
	return identity
}
