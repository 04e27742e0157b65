package expose

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/unique"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

type relation struct {
	OID               uint32
	Schema, Name, SQL string
	Comment           string
	Columns           []column
	PrimaryKey        []string
	HasChildren       bool // which inherit from it, and can repeat its keys
	ForeignKeys       []foreignKey

	declared bool                       // some declared type reads it
	partial  bool                       // the role may not read all of its columns
	typ      *artifact.Type             // nil unless it is exposed
	fields   map[string]*artifact.Field // by column
	followed []foreignKey               // those that became relationships
}

type column struct {
	Name     string
	Type     uint32 `json:",string"`
	NotNull  bool
	Nested   bool // declared with several dimensions
	Readable bool
	Comment  string
}

type foreignKey struct {
	Target      uint32 `json:",string"`
	ToPartition bool
	Own         []string
	Other       []string
	Period      bool // its last column is a range, which rows of the other table cover between them
	Unique      bool // its columns are, so that a row is referred to at most once
	Certain     bool // the row that it refers to is always there, and no policy can hide it
}

// Partitions are read through their parent, and what an extension brings is not the project's. Only PostgreSQL 18
// has conperiod. There, a foreign key that is NOT ENFORCED is not validated either.
const relationsSQL = `
	SELECT c.oid, n.nspname::text, c.relname::text, format('%I.%I', n.nspname, c.relname), coalesce(obj_description(c.oid, 'pg_class'), ''),
	  (SELECT json_agg(json_build_object('Name', attname, 'Type', atttypid, 'NotNull', ` + unique.NotNullSQL + `, 'Nested', attndims > 1,
	     'Readable', CASE WHEN $2::text[] IS NULL THEN has_column_privilege(c.oid, attnum, 'SELECT')
	       ELSE EXISTS (SELECT FROM pg_roles r WHERE rolname::text = ANY ($2) AND has_column_privilege(r.oid, c.oid, attnum, 'SELECT')) END,
	     'Comment', col_description(c.oid, attnum)) ORDER BY attnum)
	   FROM pg_attribute a WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
	  ARRAY(SELECT attname::text FROM pg_constraint k, unnest(conkey) WITH ORDINALITY u(attnum, n) JOIN pg_attribute a USING (attnum)
	        WHERE conrelid = c.oid AND contype = 'p' AND attrelid = c.oid ORDER BY u.n),
	  ` + unique.HasChildrenSQL + `,
	  (SELECT json_agg(json_build_object('Target', confrelid, 'ToPartition', (SELECT relispartition FROM pg_class WHERE oid = confrelid),
	     'Own', ARRAY(SELECT attname FROM unnest(conkey) WITH ORDINALITY u(attnum, n) JOIN pg_attribute USING (attnum) WHERE attrelid = conrelid ORDER BY u.n),
	     'Other', ARRAY(SELECT attname FROM unnest(confkey) WITH ORDINALITY u(attnum, n) JOIN pg_attribute USING (attnum) WHERE attrelid = confrelid ORDER BY u.n),
	     'Period', to_jsonb(k)->'conperiod',
	     'Unique', EXISTS (SELECT FROM pg_index WHERE indrelid = conrelid AND indisunique AND indisvalid AND indpred IS NULL AND indkey[0:indnkeyatts - 1] <@ conkey),
	     'Certain', convalidated AND NOT ` + unique.HasChildrenSQL + ` AND NOT (SELECT relrowsecurity FROM pg_class WHERE oid = confrelid)) ORDER BY conkey, conname)
	   FROM pg_constraint k WHERE conrelid = c.oid AND contype = 'f' AND conparentid = 0)
	FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
	WHERE n.nspname = ANY ($1) AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
	AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
	ORDER BY array_position($1, n.nspname::text), c.relname`

// readRelations takes a column as readable if one of the roles may read it or, with no roles, the one that connects.
func readRelations(ctx context.Context, tx pgx.Tx, schemas, roles []string) ([]*relation, error) {
	rows, _ := tx.Query(ctx, relationsSQL, schemas, roles)
	relations, err := pgx.CollectRows(rows, pgx.RowToAddrOfStructByPos[relation])
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	return relations, nil
}

func readSchemas(ctx context.Context, tx pgx.Tx) ([]string, error) {
	rows, _ := tx.Query(ctx, `SELECT nspname::text FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema'`)
	schemas, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	return schemas, nil
}
