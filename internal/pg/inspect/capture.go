package inspect

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Only the compiler can work out which triggers a view needs. So the manifest of a change capture records the definitions
// that it was made from, and a server trusts it for as long as those stand and the triggers are in place.

// Definitions has a digest of each relation and function that a schema reads, by its name.
type Definitions struct {
	// Major is the version of PostgreSQL that printed them. Another may print the same definition differently.
	Major   int               `json:"postgres"`
	Digests map[string]string `json:"digests"`
}

const (
	// Printing a view waits for locks on its tables, which a migration may hold for long.
	printingSQL = `SET LOCAL search_path = pg_catalog; SET LOCAL TimeZone = UTC; SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres;
		SET LOCAL standard_conforming_strings = on; SET LOCAL extra_float_digits = 1; SET LOCAL bytea_output = hex; SET LOCAL lc_monetary = 'C';
		SET LOCAL quote_all_identifiers = off; SET LOCAL client_encoding = UTF8; SET LOCAL jit = off`

	definitionsSQL = `
		SELECT oid, false, concat(relkind, CASE relkind WHEN 'v' THEN pg_get_viewdef(oid) END, EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = c.oid),
		  ARRAY(SELECT pg_get_expr(polqual, polrelid) COLLATE "C" FROM pg_policy WHERE polrelid = c.oid AND relrowsecurity AND polcmd IN ('r', '*') ORDER BY 1))
		FROM pg_class c WHERE oid = ANY ($1::oid[])
		UNION ALL
		SELECT oid, true, concat(provolatile, pg_get_function_arguments(oid), coalesce(pg_get_function_sqlbody(oid), prosrc)) FROM pg_proc WHERE oid = ANY ($2::oid[])`
)

// reads returns the targets that are read. What a mutation's function does has no bearing on the capture.
func (r *Report) reads() []*target {
	return slices.DeleteFunc(slices.Clone(r.targets), func(t *target) bool { return t.mutation })
}

func (f *function) identity() string { return f.sql + "(" + strings.Join(f.paramTypes, ", ") + ")" }

// Definitions returns those of all that the schema reads. Unlike [Schema] it takes the locks that a query of each view would.
func (r *Report) Definitions(ctx context.Context, outer pgx.Tx) (*Definitions, error) {
	relations, functions := map[uint32]string{}, map[uint32]string{}
	for _, t := range r.reads() {
		for _, rel := range t.reach.relations {
			relations[rel.oid] = rel.sql
		}
		for _, f := range t.reach.functions {
			if f.isUsers() {
				functions[f.oid] = f.identity()
			}
		}
	}
	tx, err := outer.Begin(ctx)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback(ctx) //nolint:errcheck // it only takes the settings back
	if _, err := tx.Exec(ctx, printingSQL); err != nil {
		return nil, err
	}
	d := &Definitions{Digests: map[string]string{}}
	major, _, _ := strings.Cut(tx.Conn().PgConn().ParameterStatus("server_version"), ".")
	d.Major, _ = strconv.Atoi(major) // which leaves 0 for a beta

	var oid uint32
	var isFunction bool
	var text string
	rows, _ := tx.Query(ctx, definitionsSQL, pgx.QueryExecModeDescribeExec, slices.Collect(maps.Keys(relations)), slices.Collect(maps.Keys(functions)))
	_, err = pgx.ForEachRow(rows, []any{&oid, &isFunction, &text}, func() error {
		name := relations[oid]
		if isFunction {
			name = functions[oid]
		}
		d.Digests[name] = fmt.Sprintf("%.8x", sha256.Sum256([]byte(text)))
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading definitions: %w", err)
	}
	return d, nil
}

// Redefined returns, for each source and query that reads something whose definition has changed, the name of that.
func (r *Report) Redefined(was, now *Definitions) map[string]string {
	changed := map[string]string{}
	for _, t := range r.reads() {
		var names []string
		for _, rel := range t.reach.relations {
			names = append(names, rel.sql)
		}
		for _, f := range t.reach.functions {
			names = append(names, f.identity())
		}
		for _, name := range names {
			// What was read before is the better one to name, since it is what has led to anything new.
			if was.Digests[name] != now.Digests[name] && was.Digests[changed[t.name()]] == "" {
				changed[t.name()] = name
			}
		}
	}
	return changed
}

// Unwatched returns, for each source and query that a write could change unnoticed, a table that lacks the triggers for it.
// captured gives the tables that the manifest has for each, and watched is the result of [Watched].
func (r *Report) Unwatched(captured map[string][]string, watched map[string]bool) map[string]string {
	lacking := map[string]string{}
	for _, t := range r.reads() {
		tables := captured[t.name()]
		needed := slices.DeleteFunc(slices.Clone(tables), func(name string) bool { return r.catalog.relationsBySQL[name] == nil })
		// A statement trigger fires only on the table that is named, so each partition, child and parent needs its own.
		for _, rel := range t.reach.relations {
			if !slices.Contains(tables, rel.sql) {
				continue
			}
			for _, below := range append(rel.descendants(), rel) {
				for _, relative := range append(below.ancestors(), below) {
					needed = append(needed, relative.sql)
				}
			}
		}
		if i := slices.IndexFunc(needed, func(name string) bool { return !watched[name] || !slices.Contains(tables, name) }); i >= 0 {
			lacking[t.name()] = needed[i]
		}
	}
	return lacking
}
