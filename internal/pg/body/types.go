package body

import (
	"slices"

	"github.com/sqlc-dev/oliphant/ast"
	sqlparser "github.com/sqlc-dev/oliphant/parser"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

// declaredType reads the type of a variable, which ends before one of some keywords or punctuation marks.
func (p *parser) declaredType(v *Variable, ends ...string) {
	tokens := p.until(ends...)
	v.TypeText = p.text(tokens)
	percent := slices.IndexFunc(tokens, func(t token) bool { return t.word == "%" })
	if percent < 1 || percent == len(tokens)-1 || p.fn.Catalog == nil {
		v.Type = p.namedType(v.TypeText)
		return
	}
	var parts []string
	for i := 0; i < percent; i += 2 {
		parts = append(parts, tokens[i].name)
	}
	if tokens[percent+1].word == "rowtype" {
		v.Type = p.findType(parts)
	} else {
		v.Type = p.typeOf(parts)
	}
	if percent+2 < len(tokens) { // [] or ARRAY follows
		v.Type = v.Type.Array()
	}
}

// typeOf returns the type of name%TYPE, where the name is that of a variable or a column.
func (p *parser) typeOf(parts []string) *catalog.Type {
	v, fields := p.scope.Resolve(parts...)
	if v != nil && len(fields) == 0 {
		return v.Type
	}
	last := len(parts) - 1
	if row := p.findType(parts[:last]); row != nil {
		if column := catalog.FindColumn(row.Columns(), parts[last]); column != nil {
			return column.Type
		}
	}
	return nil
}

// namedType returns the type that a text such as "double precision[]" stands for, or nil.
func (p *parser) namedType(text string) *catalog.Type {
	if p.fn.Catalog == nil {
		return nil
	}
	parsed, err := sqlparser.ParseToTree("SELECT NULL::" + text)
	if err != nil {
		return nil
	}
	return ResolveType(p.fn.Catalog.Catalog(), p.searchPath(), (&SQL{Tree: parsed.Stmts[0].Stmt}).Expr().GetTypeCast().GetTypeName())
}

// findType returns the type of a dotted name, which may be the row type of a table, or nil.
func (p *parser) findType(parts []string) *catalog.Type {
	name := joinName(parts)
	return p.fn.Catalog.Catalog().ResolveType(p.searchPath(), name.Schema, name.Name)
}

// searchPath returns the search path that the function has when a session calls it directly.
func (p *parser) searchPath() []string {
	return p.fn.Catalog.SearchPath(p.fn.Catalog.Catalog().SearchPath)
}

// ResolveType returns the type that a name in a parse tree refers to under a search path, or nil.
func ResolveType(cat *catalog.Catalog, path []string, typeName *ast.TypeName) *catalog.Type {
	name := NameOf(typeName.GetNames())
	t := cat.ResolveType(path, name.Schema, name.Name)
	if typeName.GetArrayBounds() != nil {
		return t.Array()
	}
	return t
}
