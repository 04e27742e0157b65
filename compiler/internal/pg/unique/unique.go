// Package unique proves from the catalog that some columns identify the rows of a relation.
//
// For a table the proof is an index. For a view it follows the definition down to tables, through joins that match at
// most one row, GROUP BY and DISTINCT. It errs on one side only: what it cannot prove may still be unique.
package unique

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/nodetree"
)

// A Prover reads each relation once. It is not safe for concurrent use.
type Prover struct {
	tx         pgx.Tx
	relations  map[uint32]*relation
	equalities []uint32 // the operators that are the equality of some index
}

// New returns a Prover that reads the catalog through tx.
func New(tx pgx.Tx) *Prover { return &Prover{tx: tx, relations: map[uint32]*relation{}} }

// Preload reads relations in one statement, where IsKey would take one for each.
func (p *Prover) Preload(ctx context.Context, relations []uint32) error {
	pr := p.proof(ctx)
	pr.read(relations)
	return pr.failure()
}

// IsKey reports whether the named columns are never null, and no two rows have the same values in all of them.
func (p *Prover) IsKey(ctx context.Context, relation uint32, columns []string) (bool, error) {
	pr := p.proof(ctx)
	var numbers []int
	for _, name := range columns {
		number := pr.relation(relation).Numbers[name]
		if !pr.notNull(relation, number) {
			return false, pr.failure()
		}
		numbers = append(numbers, number)
	}
	return pr.unique(relation, numbers) && pr.err == nil, pr.failure()
}

// A proof is one call of the Prover. After a failed read it goes on as if the catalog were empty.
type proof struct {
	*Prover
	ctx    context.Context
	err    error
	outer  map[*nodetree.Node]*nodetree.Node // the query that each subquery is written in
	budget int                               // a view is expanded wherever it is used, which can take exponential time, or never end in a cycle
}

func (p *Prover) proof(ctx context.Context) *proof {
	return &proof{Prover: p, ctx: ctx, outer: map[*nodetree.Node]*nodetree.Node{}, budget: 2000}
}

func (pr *proof) failure() error {
	if pr.err != nil {
		return fmt.Errorf("reading the catalog: %w", pr.err)
	}
	return nil
}

// spend reports whether one more query may be looked into.
func (pr *proof) spend() bool {
	pr.budget--
	return pr.budget >= 0
}

// unique reports whether at most one row has any given values, none of them null, in the numbered columns.
func (pr *proof) unique(oid uint32, columns []int) bool {
	rel := pr.relation(oid)
	for _, index := range rel.Indexes {
		if !slices.ContainsFunc(index, func(number int) bool { return !slices.Contains(columns, number) }) {
			return true
		}
	}
	return pr.uniqueOutput(rel.query, columns)
}

func (pr *proof) notNull(oid uint32, column int) bool {
	rel := pr.relation(oid)
	return slices.Contains(rel.NotNull, column) || pr.outputNotNull(rel.query, column)
}

// outputNotNull reports whether a column of a query's result is a column that cannot be null.
func (pr *proof) outputNotNull(query *nodetree.Node, number int) bool {
	if !isPlain(query) || !pr.spend() {
		return false
	}
	c, ok := columnOf(query, lossless(output(query, number)))
	if !ok || outerJoined(query.Child("jointree"), c.item) {
		return false
	}
	if entry := rangeEntry(query, c.item); entry.Int("rtekind") == nodetree.RTERelation {
		return pr.notNull(entry.OID("relid"), c.number)
	}
	return pr.outputNotNull(pr.subquery(query, c.item), c.number)
}
