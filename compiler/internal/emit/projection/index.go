package projection

import (
	"strings"

	"github.com/sqlc-dev/oliphant"
	"github.com/sqlc-dev/oliphant/ast"
)

// Index is a declared index that is not just a list of columns, but all that follows the table's name in CREATE INDEX.
type Index struct {
	sql       string // starts with "USING ", which is how the function missing_indexes tells it from a list of columns
	statement *ast.IndexStmt
}

// ParseIndex returns nil if an entry of projection_indexes is not what follows the table's name in CREATE INDEX. The entry should
// then be a list of columns. One such as "(lower(name))" means the same index either way.
func ParseIndex(entry string) *Index {
	const using = "USING "
	sql := strings.TrimSpace(entry)
	words := strings.Fields(sql)
	switch {
	case strings.HasPrefix(sql, "("):
		sql = using + "btree " + sql
	case len(words) > 1 && strings.EqualFold(words[0], "USING"):
		sql = using + strings.TrimSpace(sql[len(words[0]):])
	default:
		return nil
	}
	tree, err := oliphant.Parse("CREATE INDEX ON t " + sql)
	if err != nil || len(tree.Stmts) != 1 {
		return nil
	}
	return &Index{sql, tree.Stmts[0].Stmt.GetIndexStmt()}
}

// Method returns the name of the index's access method.
func (i *Index) Method() string { return i.statement.AccessMethod }

// Probe adds the index's columns, expressions and predicate to a query that has only a FROM clause, so that PostgreSQL can check
// them before the table exists.
func (i *Index) Probe(query string) (string, error) {
	tree, err := oliphant.Parse(query)
	if err != nil {
		return "", err
	}
	probe := tree.Stmts[0].Stmt.GetSelectStmt()
	probe.WhereClause = i.statement.WhereClause
	for _, elements := range [][]*ast.Node{i.statement.IndexParams, i.statement.IndexIncludingParams} {
		for _, element := range elements {
			value := element.GetIndexElem().Expr
			if value == nil {
				value = oliphant.MakeColumnRefNode([]*ast.Node{oliphant.MakeStrNode(element.GetIndexElem().Name)}, 0)
			}
			probe.TargetList = append(probe.TargetList, oliphant.MakeResTargetNodeWithVal(value, 0))
		}
	}
	return oliphant.Deparse(tree)
}
