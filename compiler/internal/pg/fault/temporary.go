package fault

import (
	"cmp"
	"slices"

	"github.com/jackc/pgerrcode"
	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// This file checks a statement that PostgreSQL cannot parse yet, because one of its tables is created at run time.

// isMade reports whether a name may stand for a table that does not exist until a function creates it.
func (w *walker) isMade(name *ast.RangeVar) bool {
	return name.Schemaname == "pg_temp" || w.made.shadows([]*ast.RangeVar{name}) || w.made.tables[name.Relname] && w.relation(name) == nil
}

func (w *walker) relation(name *ast.RangeVar) *catalog.Relation {
	return w.catalog.ResolveRelation(w.run.Path, name.Schemaname, name.Relname)
}

// checkOtherTables checks that the other tables of such a statement exist, with the columns that it writes and those that it
// qualifies.
func (w *walker) checkOtherTables(sql *body.SQL) {
	for _, ref := range w.references[sql] {
		w.used[ref.Variable] = true
	}
	for _, name := range w.run.Uses[sql].Tables {
		table := w.relation(name)
		switch {
		case w.isMade(name):
			w.report(diag.Note, 0, diag.BodyUnchecked, "", "the statements that use %s were only partly checked, because that table is created at run time", name.Relname).
				Fix = "to have them checked in full, use a WITH query or an array in its place"
		case w.run.Trigger != nil && slices.Contains(w.run.Trigger.TransitionTables, name.Relname):
		case table == nil && name.Schemaname != "":
			w.probe(sql.LineAt(name.Location), "TABLE "+quote.Identifier(name.Schemaname)+"."+quote.Identifier(name.Relname))
		case table == nil:
			w.probe(sql.LineAt(name.Location), "TABLE "+quote.Identifier(name.Relname))
		default:
			w.checkWrittenColumns(sql, name)
			w.checkQualifiedColumns(sql, name, table)
		}
	}
}

func (w *walker) checkWrittenColumns(sql *body.SQL, name *ast.RangeVar) {
	for _, access := range w.run.Uses[sql].Accesses {
		for _, column := range access.Columns {
			if access.Location == name.Location && access.Relation.Column(column) == nil && !w.made.columns[column] {
				w.fail(sql.LineAt(name.Location), diag.Undefined, pgerrcode.UndefinedColumn, "column %q of relation %q does not exist", column, name.Relname).
					Fix = cmp.Or(w.adviseTarget(sql, column), fixUndefined)
			}
		}
	}
}

// checkQualifiedColumns checks the names such as p.id, if p can mean nothing but the table.
func (w *walker) checkQualifiedColumns(sql *body.SQL, name *ast.RangeVar, table *catalog.Relation) {
	alias, meanings := visibleName(name), 0
	body.Inspect(sql.Tree, func(node any) bool {
		switch n := node.(type) {
		case *ast.RangeVar:
			if n.Alias == nil && n.Relname == alias {
				meanings++
			}
		case *ast.Alias:
			if n.Aliasname == alias {
				meanings++
			}
		case *ast.RangeFunction: // without an alias, it goes by the function's name
			if n.Alias == nil && w.catalog.FunctionsNamed(alias) != nil {
				meanings++
			}
		}
		return true
	})
	if meanings != 1 || name.Alias.GetColnames() != nil {
		return
	}
	for ref := range body.Find[*ast.ColumnRef](sql.Tree) {
		parts := body.Names(ref.Fields)
		if v, _ := sql.Scope.Resolve(parts...); v == nil && len(parts) == 2 && parts[0] == alias && parts[1] != "*" && table.Column(parts[1]) == nil {
			w.probe(sql.LineAt(ref.Location), "SELECT "+quote.Identifier(alias)+"."+quote.Identifier(parts[1])+" FROM "+table.SQL+" AS "+quote.Identifier(alias))
		}
	}
}
