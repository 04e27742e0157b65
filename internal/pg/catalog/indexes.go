package catalog

import (
	"context"
	"fmt"
)

// LacksUnique reports a table in which no constraint or index keeps these columns unique.
func (c *Catalog) LacksUnique(ctx context.Context, relation uint32, columns []string) (lacks bool, err error) {
	err = c.tx.QueryRow(ctx, `
		SELECT relkind IN ('r', 'p') AND NOT EXISTS (
		  SELECT FROM pg_index WHERE indrelid = c.oid AND indisunique AND indpred IS NULL
		  AND indkey[0:indnkeyatts - 1] <@ ARRAY(SELECT attnum FROM pg_attribute WHERE attrelid = c.oid AND attname = ANY ($2)))
		FROM pg_class c WHERE oid = $1`, relation, columns).Scan(&lacks)
	if err != nil {
		return false, fmt.Errorf("reading the catalog: %w", err)
	}
	return lacks, nil
}

// IndexExpressions returns all that a relation's indexes compute, as one text.
func (c *Catalog) IndexExpressions(ctx context.Context, relation uint32) (string, error) {
	text, ok := c.indexed[relation]
	if ok {
		return text, nil
	}
	const query = `SELECT coalesce(string_agg(pg_get_expr(indexprs, indrelid), ' '), '') FROM pg_index WHERE indrelid = $1`
	if err := c.tx.QueryRow(ctx, query, relation).Scan(&text); err != nil {
		return "", fmt.Errorf("reading the catalog: %w", err)
	}
	c.indexed[relation] = text
	return text, nil
}
