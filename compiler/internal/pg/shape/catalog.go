package shape

import (
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// These queries read only catalogs that every role may read, and call nothing
// that raises an error for a missing object, so they cannot abort a transaction.
const (
	// The rule comes with the first column only: it runs to tens of kilobytes.
	relationSQL = `
		SELECT a.attrelid, a.attnum, a.attname::text, a.atttypid, a.attcollation, coalesce(r.ev_action::text, '')
		FROM pg_catalog.pg_attribute a
		LEFT JOIN pg_catalog.pg_rewrite r ON r.ev_class = a.attrelid AND r.ev_type = '1' AND a.attnum = 1
		WHERE a.attrelid = ANY ($1) AND a.attnum > 0 AND NOT a.attisdropped`

	typeSQL = `
		SELECT t.typbasetype, t.typrelid,
			CASE WHEN t.typsubscript = 'pg_catalog.array_subscript_handler'::regproc THEN t.typelem ELSE 0 END,
			t.typtype = 'p',
			EXISTS (SELECT FROM pg_catalog.pg_cast c WHERE c.castsource = t.oid AND c.casttarget = 'pg_catalog.json'::regtype)
		FROM pg_catalog.pg_type t WHERE t.oid = $1`

	functionSQL = `SELECT proname::text, coalesce(prosqlbody::text, '') FROM pg_catalog.pg_proc WHERE oid = $1`

	encodingSQL = `SELECT pg_catalog.current_setting('server_encoding')`
)

// A relation is a table, a view or a composite type.
type relation struct {
	columns []column
	query   *scope // nil unless a view or a materialized view
}

type column struct {
	number    int
	name      string
	typ       uint32
	collation uint32
}

// A sqlType is never a domain: that is read as its base type.
type sqlType struct {
	oid      uint32
	relation uint32 // of a composite
	elem     uint32 // of an array
	opaque   bool   // missing, a pseudo-type, or rendered by a cast of its own
	value    *value // once derived
}

type function struct {
	builtin string // its name, if PostgreSQL ships it
	body    *scope // the last statement of a SQL-standard body, if that is a SELECT
}

func (p *pass) relation(oid uint32) *relation {
	if p.relations[oid] == nil {
		p.readRelations([]uint32{oid})
	}
	return p.relations[oid]
}

func (p *pass) readRelations(oids []uint32) {
	for _, oid := range oids {
		p.relations[oid] = new(relation)
	}
	var oid uint32
	var c column
	var rule string
	p.read(relationSQL, []any{oids}, []any{&oid, &c.number, &c.name, &c.typ, &c.collation, &rule}, func() {
		rel := p.relations[oid]
		rel.columns = append(rel.columns, c)
		if rule != "" {
			rel.query = finalSelect(rule)
		}
	})
}

func (p *pass) sqlType(oid uint32) *sqlType {
	if t, ok := p.types[oid]; ok {
		return t
	}
	t := &sqlType{oid: oid, opaque: true}
	var base uint32
	var pseudo, castsToJSON bool
	p.read(typeSQL, []any{oid}, []any{&base, &t.relation, &t.elem, &pseudo, &castsToJSON}, func() {
		t.opaque = pseudo || castsToJSON && oid >= nodetree.FirstUserOID
	})
	if base != 0 {
		t = p.sqlType(base)
	}
	p.types[oid] = t
	return t
}

func (p *pass) function(oid uint32) *function {
	if f, ok := p.functions[oid]; ok {
		return f
	}
	f := new(function)
	var name, body string
	p.read(functionSQL, []any{oid}, []any{&name, &body}, func() {
		if oid < nodetree.FirstUserOID {
			f.builtin = name
		} else if body != "" {
			f.body = finalSelect(body)
		}
	})
	p.functions[oid] = f
	return f
}

func (p *pass) serverEncoding() string {
	if p.encoding == "" {
		p.read(encodingSQL, nil, []any{&p.encoding}, func() {})
	}
	return p.encoding
}

// read scans each row into dest and then calls row.
func (p *pass) read(sql string, args, dest []any, row func()) {
	if p.err != nil {
		return
	}
	var rows pgx.Rows
	rows, p.err = p.db.Query(p.ctx, sql, args...)
	if p.err == nil {
		_, p.err = pgx.ForEachRow(rows, dest, func() error { row(); return nil })
	}
}

// finalSelect returns nil, which leaves a result unknown, for a tree without one.
func finalSelect(tree string) *scope {
	if query := nodetree.FinalSelect(tree); query != nil {
		return newScope(query, nil)
	}
	return nil
}
