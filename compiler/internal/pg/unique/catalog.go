package unique

import (
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// NotNullSQL is a condition on the row a of pg_attribute and its row c of pg_class: the column holds no null. Since
// PostgreSQL 18, attnotnull is set also for a constraint that is NOT VALID, which old rows may break. And a table that
// inherits the column may lack the constraint.
const NotNullSQL = `(a.attnotnull AND NOT EXISTS (
	SELECT FROM pg_constraint nn WHERE nn.conrelid = a.attrelid AND nn.contype = 'n' AND nn.conkey[1] = a.attnum AND NOT nn.convalidated)
	AND NOT (` + HasChildrenSQL + ` AND EXISTS (
	  WITH RECURSIVE below(oid) AS (SELECT c.oid UNION SELECT inhrelid FROM pg_inherits JOIN below ON inhparent = below.oid)
	  SELECT FROM below JOIN pg_attribute b ON b.attrelid = below.oid WHERE b.attname = a.attname AND NOT b.attnotnull)))`

// HasChildrenSQL is a condition on the row c of pg_class: it shows the rows of tables that inherit from it, which none of
// its indexes covers. A partitioned table's indexes do cover its partitions.
const HasChildrenSQL = `(c.relkind <> 'p' AND EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid))`

// An index proves nothing if it tells apart values that the column takes for equal, as it may under another collation, or
// with the operators of text on a column of citext. PostgreSQL enforces nothing on a foreign table.
const relationsSQL = `
	SELECT c.oid,
	  (SELECT json_object_agg(attname, attnum) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
	  ARRAY(SELECT attnum FROM pg_attribute a WHERE attrelid = c.oid AND c.relkind <> 'f' AND ` + NotNullSQL + `),
	  (SELECT json_agg(indkey[0:indnkeyatts - 1]) FROM pg_index
	   WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND NOT ` + HasChildrenSQL + `
	   AND NOT EXISTS (
	     SELECT FROM generate_series(0, indnkeyatts - 1) n
	     JOIN pg_attribute ON attrelid = c.oid AND attnum = indkey[n]
	     JOIN pg_type t ON t.oid = atttypid
	     JOIN pg_opclass used ON used.oid = indclass[n]
	     WHERE indcollation[n] <> attcollation AND NOT (SELECT collisdeterministic FROM pg_collation WHERE oid = attcollation)
	     OR EXISTS (SELECT FROM pg_opclass own WHERE own.opcdefault AND own.opcmethod = used.opcmethod
	                AND own.opcintype IN (t.oid, t.typbasetype) AND own.opcintype <> used.opcintype))),
	  coalesce((SELECT ev_action::text FROM pg_rewrite WHERE ev_class = c.oid AND ev_type = '1'), '')
	FROM pg_class c WHERE c.oid = ANY ($1)`

const equalitiesSQL = `SELECT ARRAY(SELECT oid FROM pg_operator WHERE oprcanmerge)`

// A relation's columns count from 1, as the server's do.
type relation struct {
	OID        uint32
	Numbers    map[string]int
	NotNull    []int
	Indexes    [][]int // the columns of each unique one, with 0 for an expression
	Definition string

	query *nodetree.Node // of a view or a materialized view
}

func (pr *proof) relation(oid uint32) *relation {
	if pr.relations[oid] == nil {
		pr.read([]uint32{oid})
	}
	if pr.relations[oid] == nil {
		return &relation{}
	}
	return pr.relations[oid]
}

func (pr *proof) read(oids []uint32) {
	if pr.err != nil || len(oids) == 0 {
		return
	}
	rows, _ := pr.tx.Query(pr.ctx, relationsSQL, oids)
	var found []*relation
	found, pr.err = pgx.CollectRows(rows, pgx.RowToAddrOfStructByPos[relation])
	for _, rel := range found {
		if rel.Definition != "" {
			rel.query = nodetree.FinalSelect(rel.Definition)
		}
		pr.relations[rel.OID] = rel
	}
}

func (pr *proof) equalityOperators() []uint32 {
	if pr.equalities == nil && pr.err == nil {
		pr.err = pr.tx.QueryRow(pr.ctx, equalitiesSQL).Scan(&pr.equalities)
	}
	return pr.equalities
}
