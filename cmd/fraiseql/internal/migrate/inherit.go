package migrate

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// inherit gives each new function or view the owner, grants and options of the namesake that it replaces. To PostgreSQL a
// function with other parameter types is another function, which anyone may call. Which one replaces which is known only
// once all files have run, so those that grant or revoke are started again, to have the last word. It reports whether any was.
func (r *repetition) inherit(ctx context.Context) (restarted bool, _ error) {
	fresh, changed := r.fresh, false
	r.fresh = nil
	for _, made := range fresh {
		had := r.legacy(made)
		if had == nil {
			continue
		}
		present, err := objects(ctx, r.conn, made.Name)
		if err != nil {
			return false, err
		}
		o, found := withIdentity(present, made.Identity)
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
			err = r.restore(ctx, o, had)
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

// legacy returns what an object takes over from the namesakes that no file defines any more, or nil if there are none.
// Where there are several, it gets only the grants that they all had.
func (r *repetition) legacy(o object) (had *access) {
	for _, identity := range slices.Sorted(maps.Keys(r.definitions)) {
		d := r.definitions[identity]
		if d.Access == nil || d.Access.Owner == "" || r.wanted(d) || family(identity) != family(o.Identity) {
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

// family is the same for all routines of one name in one schema, and for a view and a materialized view of one name.
func family(identity string) string {
	for kind, class := range grantedOn {
		if name, ok := strings.CutPrefix(identity, kind+" "); ok {
			name, _, _ = strings.Cut(name, "(")
			return class + " " + name
		}
	}
	return identity
}
