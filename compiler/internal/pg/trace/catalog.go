package trace

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

type relation struct {
	sql            string
	kind           string // pg_class.relkind
	columns        map[int]column
	query          *nodetree.Node   // of a view
	policies       []*nodetree.Node // the conditions on reading a table
	forcesPolicies bool
	subscribed     bool       // logical replication writes to it, which fires no statement trigger
	family         []relative // nil unless triggers can see every change to it
}

type column struct {
	name    string
	indexed bool // an index starts with it
	unique  bool
	virtual bool
}

// A relative is a table that a statement can name to change this one's rows: itself, a partition or child, or a parent.
// Statement triggers fire on the table that is named, and on no other.
type relative struct {
	sql     string
	columns []string // needed only of one above
	above   bool     // it holds other rows too
}

type function struct {
	sql, name, language, body string
	tree                      *nodetree.Node // of a SQL-standard body
	shipped                   bool           // with PostgreSQL or an extension
	builtin                   bool           // shipped with PostgreSQL
	volatile, immutable       bool
	defaults                  *nodetree.Node
	steps                     []uint32 // the functions of an aggregate
}

type object struct {
	oid      uint32
	function bool
	volatile bool // reached through a VOLATILE function
}

const (
	// beneathSQL gives some relations, and those that the views among them name, at any depth.
	beneathSQL = `
		WITH RECURSIVE beneath(oid) AS (
		  SELECT unnest($1::oid[])
		  UNION SELECT refobjid FROM beneath JOIN pg_rewrite w ON ev_class = beneath.oid AND ev_type = '1'
		  JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = w.oid AND refclassid = 'pg_class'::regclass)
		SELECT ARRAY(TABLE beneath)`

	relationSQL = `
		SELECT c.oid, c.relpersistence <> 't' AND c.oid NOT IN (SELECT inhrelid FROM pg_inherits UNION ALL SELECT inhparent FROM pg_inherits),
		       format('%I.%I', n.nspname, c.relname), c.relkind::text, c.relrowsecurity AND c.relforcerowsecurity,
		       EXISTS (SELECT FROM pg_subscription_rel WHERE srrelid = c.oid OR srrelid IN (
		         SELECT relid FROM pg_partition_tree(c.oid) UNION ALL SELECT relid FROM pg_partition_ancestors(c.oid))),
		       coalesce((SELECT ev_action::text FROM pg_rewrite WHERE ev_class = c.oid AND ev_type = '1' AND c.relkind = 'v' AND c.oid <> ALL ($2)), ''),
		       ARRAY(SELECT polqual::text FROM pg_policy
		             WHERE polrelid = c.oid AND c.relrowsecurity AND polcmd IN ('r', '*') AND polqual IS NOT NULL ORDER BY polname)
		FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = ANY ($1)`

	columnsSQL = `
		SELECT attrelid, attnum, attname::text, attgenerated = 'v', EXISTS (
		         SELECT FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
		         WHERE i.indrelid = attrelid AND i.indkey[0] = attnum AND i.indisvalid AND i.indpred IS NULL AND m.amname IN ('btree', 'hash')), EXISTS (
		         SELECT FROM pg_index WHERE indrelid = attrelid AND indkey[0] = attnum AND indnkeyatts = 1 AND indisunique AND indpred IS NULL)
		FROM pg_attribute WHERE attrelid = ANY ($1) AND attnum > 0 AND NOT attisdropped`

	// With a foreign table below it, a table that has transition tables could no longer be written.
	familySQL = `
		WITH RECURSIVE
		  down(oid) AS (SELECT $1::oid UNION SELECT inhrelid FROM pg_inherits JOIN down ON inhparent = down.oid),
		  up(oid) AS (TABLE down UNION SELECT inhparent FROM pg_inherits JOIN up ON inhrelid = up.oid),
		  below(oid) AS (TABLE up UNION SELECT inhrelid FROM pg_inherits JOIN below ON inhparent = below.oid)
		SELECT format('%I.%I', n.nspname, c.relname),
		       ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attname),
		       c.oid NOT IN (TABLE down)
		FROM up JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = c.relnamespace
		WHERE c.relpersistence <> 't' AND NOT EXISTS (SELECT FROM below JOIN pg_class f USING (oid) WHERE f.relkind = 'f')
		ORDER BY n.nspname, c.relname`

	functionSQL = `
		SELECT format('%I.%I', n.nspname, p.proname), p.proname::text, l.lanname::text, p.prosrc, coalesce(p.prosqlbody::text, ''),
		       EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e'),
		       p.provolatile = 'v', p.provolatile = 'i', coalesce(p.proargdefaults::text, '<>'),
		       (SELECT array_remove(ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[], 0)
		        FROM pg_aggregate WHERE aggfnoid = p.oid)
		FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_language l ON l.oid = p.prolang WHERE p.oid = $1`

	namesSQL = `
		SELECT name, o.oid, function FROM (
		  SELECT relname, oid, false, relnamespace FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
		  UNION ALL SELECT oprname, p.oid, true, oprnamespace FROM pg_operator JOIN pg_proc p ON p.oid = oprcode
		    JOIN pg_language l ON l.oid = prolang WHERE lanname NOT IN ('c', 'internal')
		  UNION ALL SELECT proname, oid, true, pronamespace FROM pg_proc) o (name, oid, function, namespace)
		JOIN pg_namespace n ON n.oid = o.namespace
		WHERE n.nspname !~ '^(pg_|fraiseql_)' AND n.nspname <> 'information_schema' ORDER BY n.nspname, function`
)

// Preload reads all sources, and the relations beneath them, in a few statements rather than a few for each. It comes
// before any trace. parsed gives the definitions that need not be read again, and nil for any other.
func (t *Tracer) Preload(ctx context.Context, parsed func(relation uint32) *nodetree.Node) error {
	w := t.walk(ctx)
	var oids []uint32
	w.read(beneathSQL, []any{&oids}, func() {}, slices.Collect(maps.Values(t.sources)))
	known := map[uint32]*nodetree.Node{}
	for _, oid := range oids {
		if query := parsed(oid); query != nil {
			known[oid] = query
		}
	}
	w.readRelations(oids, known)
	_, err := w.done()
	return err
}

func (w *walk) relation(oid uint32) *relation {
	if w.relations[oid] == nil {
		w.readRelations([]uint32{oid}, nil)
	}
	return w.relations[oid]
}

func (w *walk) readRelations(oids []uint32, known map[uint32]*nodetree.Node) {
	for _, oid := range oids {
		w.relations[oid] = &relation{columns: map[int]column{}}
	}
	var (
		oid      uint32
		alone    bool // it has neither parent nor child
		found    relation
		rule     string
		policies []string
		related  []uint32
	)
	w.read(relationSQL, []any{&oid, &alone, &found.sql, &found.kind, &found.forcesPolicies, &found.subscribed, &rule, &policies}, func() {
		rel := w.relations[oid]
		found.columns = rel.columns
		*rel = found
		if rel.kind == "v" {
			rel.query = cmp.Or(known[oid], nodetree.FinalSelect(rule))
		}
		visible := oid >= nodetree.FirstUserOID && (rel.kind == "r" || rel.kind == "p")
		for _, text := range policies {
			policy, err := nodetree.Parse(text)
			rel.policies, visible = append(rel.policies, policy), visible && err == nil
		}
		if visible && alone {
			rel.family = []relative{{sql: rel.sql}}
		} else if visible {
			related = append(related, oid)
		}
	}, oids, slices.AppendSeq([]uint32{}, maps.Keys(known)))

	var number int
	var c column
	w.read(columnsSQL, []any{&oid, &number, &c.name, &c.virtual, &c.indexed, &c.unique}, func() { w.relations[oid].columns[number] = c }, oids)
	for _, oid := range related {
		rel := w.relations[oid]
		var r relative
		w.read(familySQL, []any{&r.sql, &r.columns, &r.above}, func() { rel.family = append(rel.family, r) }, oid)
	}
}

func (w *walk) function(oid uint32) *function {
	if f, ok := w.functions[oid]; ok {
		return f
	}
	f := new(function)
	var tree, defaults string
	w.read(functionSQL, []any{&f.sql, &f.name, &f.language, &f.body, &tree, &f.shipped, &f.volatile, &f.immutable, &defaults, &f.steps}, func() {}, oid)
	f.defaults, _ = nodetree.Parse(defaults)
	f.builtin = oid < nodetree.FirstUserOID
	f.shipped = f.shipped || f.builtin
	f.tree, _ = nodetree.Parse(tree)
	if tree != "" && f.tree == nil {
		f.language = "unreadable"
	}
	w.functions[oid] = f
	return f
}

// builtin returns the name of a function that PostgreSQL ships, and "" for any other.
func (w *walk) builtin(oid uint32) string {
	if oid == 0 || oid >= nodetree.FirstUserOID {
		return ""
	}
	return w.function(oid).name
}

// called returns the relations, functions and operators of a name, in every schema, since a search path can change.
func (w *walk) called(name string) []object {
	if w.named == nil {
		w.named = map[string][]object{}
		var name string
		var o object
		w.read(namesSQL, []any{&name, &o.oid, &o.function}, func() { w.named[name] = append(w.named[name], o) })
	}
	return w.named[name]
}

// read scans each row into dest and then calls row.
func (w *walk) read(sql string, dest []any, row func(), args ...any) {
	if w.err == nil {
		rows, _ := w.tx.Query(w.ctx, sql, args...)
		_, w.err = pgx.ForEachRow(rows, dest, func() error { row(); return nil })
	}
}
