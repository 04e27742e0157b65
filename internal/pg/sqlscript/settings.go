package sqlscript

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// settings tracks a script's local settings, and ends them where psql would end the transaction.
type settings struct {
	conn     *pgx.Conn
	indirect []settingUse // the uses in functions and DO blocks
	names    []string     // the settings that pg_settings does not list: the role, the user and custom settings
	anyLocal bool         // some code may set a local value; otherwise there is nothing to track

	values     map[string]string     // as last read; a built-in setting that has its default is absent
	pending    map[string]localValue // the settings that have a local value, by name
	savepoints []savepoint
	uncertain  map[string]bool // the settings whose local value may have outlasted its transaction
}

// A localValue says what happens to a local setting when the transaction ends.
type localValue struct {
	previous *string // the value to restore, or nil for the default
	unknown  bool    // the value may have been set for the session, so it is left as it is
}

type savepoint struct {
	name    string
	pending map[string]localValue
}

func newSettings(conn *pgx.Conn) settings {
	return settings{conn: conn, pending: map[string]localValue{}, uncertain: map[string]bool{}}
}

// startTracking finds the settings to track. direct has the script's own SET statements, and indirect has all other code
// that may run.
func (s *settings) startTracking(ctx context.Context, direct, indirect []string) error {
	usesIn := func(texts []string) (uses []settingUse) {
		for _, text := range texts {
			uses = append(uses, settingUses(text)...)
		}
		return uses
	}
	s.indirect, s.names = usesIn(indirect), []string{"session_authorization", "role"}
	all := append(usesIn(direct), s.indirect...)
	computed := slices.ContainsFunc(all, func(u settingUse) bool { return u.Computed && u.Scope != NotSet })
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

// record finds out which settings a statement has changed, and for how long.
func (s *settings) record(ctx context.Context, st Statement, inBlock bool) error {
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
	own := settingUses(st.text)
	if st.onlySets() {
		s.forgetSessionSettings(own, st.startsWith("reset", "all"))
	}
	for _, name := range differingKeys(before, s.values) {
		scope := scopeOf(name, own)
		if scope == NotSet && !st.onlySets() {
			scope = scopeOf(name, s.indirect)
		}
		_, isPending := s.pending[name]
		switch {
		case scope == Session:
			delete(s.pending, name)
		case scope == UnknownScope:
			s.pending[name] = localValue{unknown: true}
		case scope == NotSet, isPending:
		case !inBlock && st.onlySets() && changesNoResult(name):
			// The setting is meant for the whole script, as with SET LOCAL lock_timeout on the first line.
		default:
			s.pending[name] = localValue{previous: lookUp(before, name)}
		}
	}
	return nil
}

// forgetSessionSettings stops tracking the settings that a statement sets for the session. Comparing values would miss a SET
// that repeats the current local value. all is true for RESET ALL.
func (s *settings) forgetSessionSettings(uses []settingUse, all bool) {
	isSet := func(name string) bool {
		setsIt := func(u settingUse) bool { return u.Name == name && !u.Computed && u.Scope == Session }
		return slices.ContainsFunc(uses, setsIt) || all && name != "role" && name != "session_authorization"
	}
	maps.DeleteFunc(s.pending, func(name string, _ localValue) bool { return isSet(name) })
	maps.DeleteFunc(s.uncertain, func(name string, _ bool) bool { return isSet(name) })
}

// followSavepoint saves or restores the tracked settings, as the statement does with the real ones.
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

// commit restores the values that the local settings had before the transaction.
func (s *settings) commit(ctx context.Context) error {
	if len(s.pending) == 0 {
		return nil
	}
	wanted := maps.Clone(s.values)
	for name, e := range s.pending {
		switch {
		case e.unknown:
			s.uncertain[name] = !changesNoResult(name)
		case e.previous == nil:
			delete(wanted, name)
		default:
			wanted[name] = *e.previous
		}
	}
	clear(s.pending)
	return s.restore(ctx, wanted)
}

// firstUncertain returns the name of a setting that may have another value than it would in psql, or "".
func (s *settings) firstUncertain() string {
	for _, name := range slices.Sorted(maps.Keys(s.uncertain)) {
		if s.uncertain[name] {
			return name
		}
	}
	return ""
}

// restore gives the session the wanted values. It sets the user and the role first, because they decide what else may be
// set.
func (s *settings) restore(ctx context.Context, wanted map[string]string) error {
	if err := s.read(ctx); err != nil {
		return err
	}
	names := differingKeys(s.values, wanted)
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

// defaults applies the settings that earlier scripts of the same transaction have changed with ALTER DATABASE or ALTER ROLE.
// PostgreSQL itself applies them only to new sessions.
type defaults struct {
	conn           *pgx.Conn
	first, current map[string]string
	stale          bool // current must be read again
}

func (d *defaults) apply(ctx context.Context) (err error) {
	if d.first == nil || d.stale {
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
		d.stale = false
	}
	if d.first == nil {
		d.first = d.current
	}
	for _, name := range differingKeys(d.first, d.current) {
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

// set sets a setting for the session. A nil value resets it to its default.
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

// differingKeys returns, in sorted order, the keys that are in only one map or have different values in the two.
func differingKeys(a, b map[string]string) []string {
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
