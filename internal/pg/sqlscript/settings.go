package sqlscript

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// settings ends a script's local settings where psql's transaction would end.
type settings struct {
	conn     *pgx.Conn
	indirect []SettingUse // in functions and DO blocks
	names    []string     // to read beside pg_settings, which lists neither the role nor custom settings
	anyLocal bool

	values     map[string]string // as last read; a built-in setting that has its default is absent
	pending    map[string]ending // what the end of the transaction does, by name
	savepoints []savepoint
	doubts     map[string]bool // the settings that may have outlasted their transaction
}

// An ending is the value that a local setting goes back to. That is the default if it is nil.
type ending struct {
	value   *string
	unknown bool // the setting may not be local after all
}

type savepoint struct {
	name    string
	pending map[string]ending
}

func newSettings(conn *pgx.Conn) settings {
	return settings{conn: conn, pending: map[string]ending{}, doubts: map[string]bool{}}
}

// watch takes the script's own SET statements, and all other code that may run.
func (s *settings) watch(ctx context.Context, direct, indirect []string) error {
	usesIn := func(texts []string) (uses []SettingUse) {
		for _, text := range texts {
			uses = append(uses, SettingUses(text)...)
		}
		return uses
	}
	s.indirect, s.names = usesIn(indirect), []string{"session_authorization", "role"}
	all := append(usesIn(direct), s.indirect...)
	computed := slices.ContainsFunc(all, func(u SettingUse) bool { return u.Computed && u.Scope != NotSet })
	for _, u := range all {
		s.anyLocal = s.anyLocal || u.Scope == Local || u.Scope == UnknownScope
		if !u.Computed && strings.Contains(u.Name, ".") && (u.Scope != NotSet || computed) && !slices.Contains(s.names, u.Name) {
			s.names = append(s.names, u.Name)
		}
	}
	if !s.anyLocal {
		return nil
	}
	return s.read(ctx)
}

func (s *settings) read(ctx context.Context) (err error) {
	s.values, err = readPairs(ctx, s.conn, `
		SELECT lower(name), setting FROM pg_catalog.pg_settings WHERE source = 'session' AND name NOT LIKE 'transaction\_%'
		UNION ALL SELECT name, coalesce(pg_catalog.current_setting(name, true), '') FROM pg_catalog.unnest($1::text[]) name`, s.names)
	return err
}

// note finds out what a statement has set, and for how long.
func (s *settings) note(ctx context.Context, st Statement, inBlock bool) error {
	if !s.anyLocal {
		return nil
	}
	before := s.values
	if err := s.read(ctx); err != nil {
		return err
	}
	if st.UsesSavepoint() {
		s.followSavepoint(st)
		return nil
	}
	own := SettingUses(st.text)
	if st.onlySets() {
		s.forgetThoseSetForTheSession(own, st.startsWith("reset", "all"))
	}
	for _, name := range differing(before, s.values) {
		lasts := scopeOf(name, own)
		if lasts == NotSet && !st.onlySets() {
			lasts = scopeOf(name, s.indirect)
		}
		_, isPending := s.pending[name]
		switch {
		case lasts == Session:
			delete(s.pending, name)
		case lasts == UnknownScope:
			s.pending[name] = ending{unknown: true}
		case lasts == NotSet, isPending:
		case !inBlock && st.onlySets() && changesNoResult(name):
			// It is meant for the whole script, as in SET LOCAL lock_timeout on the first line.
		default:
			s.pending[name] = ending{value: lookUp(before, name)}
		}
	}
	return nil
}

// forgetThoseSetForTheSession covers a SET that makes a local value last, and so changes nothing that can be read.
func (s *settings) forgetThoseSetForTheSession(uses []SettingUse, all bool) {
	isSet := func(name string) bool {
		setsIt := func(u SettingUse) bool { return u.Name == name && !u.Computed && u.Scope == Session }
		return slices.ContainsFunc(uses, setsIt) || all && name != "role" && name != "session_authorization"
	}
	maps.DeleteFunc(s.pending, func(name string, _ ending) bool { return isSet(name) })
	maps.DeleteFunc(s.doubts, func(name string, _ bool) bool { return isSet(name) })
}

func (s *settings) followSavepoint(st Statement) {
	name := st.savepointName()
	if st.startsWith("savepoint") {
		s.savepoints = append(s.savepoints, savepoint{name, maps.Clone(s.pending)})
		return
	}
	for i, p := range slices.Backward(s.savepoints) {
		switch {
		case p.name != name:
			continue
		case st.startsWith("release"):
			s.savepoints = s.savepoints[:i]
		default:
			s.savepoints, s.pending = s.savepoints[:i+1], maps.Clone(p.pending)
		}
		return
	}
}

// commit ends the local settings.
func (s *settings) commit(ctx context.Context) error {
	if len(s.pending) == 0 {
		return nil
	}
	wanted := maps.Clone(s.values)
	for name, e := range s.pending {
		switch {
		case e.unknown:
			s.doubts[name] = !changesNoResult(name)
		case e.value == nil:
			delete(wanted, name)
		default:
			wanted[name] = *e.value
		}
	}
	clear(s.pending)
	return s.restore(ctx, wanted)
}

// doubted returns a setting that may have another value than it would in psql, or "".
func (s *settings) doubted() string {
	for _, name := range slices.Sorted(maps.Keys(s.doubts)) {
		if s.doubts[name] {
			return name
		}
	}
	return ""
}

// restore gives the session these values. The user and the role go first, since they decide what else may be set.
func (s *settings) restore(ctx context.Context, wanted map[string]string) error {
	if err := s.read(ctx); err != nil {
		return err
	}
	names := differing(s.values, wanted)
	if slices.Contains(names, "session_authorization") {
		names = slices.Insert(names, 0, "session_authorization", "role")
	} else if slices.Contains(names, "role") {
		names = slices.Insert(names, 0, "role")
	}
	for i, name := range names {
		if slices.Index(names, name) < i {
			continue
		}
		if err := set(ctx, s.conn, name, lookUp(wanted, name)); err != nil {
			return err
		}
	}
	return s.read(ctx)
}

// defaults gives each script the settings of ALTER DATABASE and ALTER ROLE that earlier scripts of the same transaction
// have changed. PostgreSQL gives them only to a new session.
type defaults struct {
	conn           *pgx.Conn
	first, current map[string]string
	mayDiffer      bool // from current
}

func (d *defaults) apply(ctx context.Context) (err error) {
	if d.first == nil || d.mayDiffer {
		d.current, err = readPairs(ctx, d.conn, `
			SELECT DISTINCT ON (name) name, substr(item, length(name) + 2)
			FROM pg_catalog.pg_db_role_setting, unnest(setconfig) item, lower(split_part(item, '=', 1)) name
			WHERE setdatabase IN (0, (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database()))
			  AND setrole IN (0, (SELECT oid FROM pg_catalog.pg_roles WHERE rolname = session_user))
			  AND name NOT IN (SELECT lower(s.name) FROM pg_catalog.pg_settings s WHERE source = 'client')
			ORDER BY name, setrole = 0, setdatabase = 0`)
		if err != nil {
			return err
		}
		d.mayDiffer = false
	}
	if d.first == nil {
		d.first = d.current
	}
	for _, name := range differing(d.first, d.current) {
		value := lookUp(d.current, name)
		switch {
		case value != nil:
			err = set(ctx, d.conn, name, value)
		case strings.Contains(name, "."):
			err = set(ctx, d.conn, name, new(""))
		case !changesNoResult(name):
			err = &refusal{"an earlier file of the same transaction has reset the default of " + name + ", which only a new session would see",
				"Reset it in a migration of its own, and apply that one first."}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// set gives a setting a value for the session, or its default for nil.
func set(ctx context.Context, conn *pgx.Conn, name string, value *string) error {
	_, err := conn.Exec(ctx, "SELECT pg_catalog.set_config($1, $2, false)", name, value)
	return err
}

func readPairs(ctx context.Context, conn *pgx.Conn, sql string, args ...any) (map[string]string, error) {
	pairs := map[string]string{}
	var name, value string
	rows, _ := conn.Query(ctx, sql, args...)
	_, err := pgx.ForEachRow(rows, []any{&name, &value}, func() error {
		pairs[name] = value
		return nil
	})
	return pairs, err
}

// differing returns, in order, the names that one of the maps lacks or has another value for.
func differing(a, b map[string]string) []string {
	all := maps.Clone(a)
	maps.Copy(all, b)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool {
		x, y := lookUp(a, name), lookUp(b, name)
		return x != nil && y != nil && *x == *y
	})
}

func lookUp(values map[string]string, name string) *string {
	if value, ok := values[name]; ok {
		return &value
	}
	return nil
}
