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
		v.Type = p.fn.findType(parts)
	} else {
		v.Type = p.typeOf(parts)
	}
	if percent+2 < len(tokens) { // [] or ARRAY follows
		v.Type = p.fn.ArrayOf(v.Type)
	}
}

// typeOf returns the type of name%TYPE, where the name is that of a variable or a column.
func (p *parser) typeOf(parts []string) *catalog.Type {
	v, fields := p.scope.Resolve(parts...)
	if v != nil && len(fields) == 0 {
		return v.Type
	}
	last := len(parts) - 1
	if row := p.fn.findType(parts[:last]); row != nil {
		for _, column := range row.Columns() {
			if column.Name == parts[last] {
				return column.Type
			}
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
	return p.fn.Type((&SQL{Tree: parsed.Stmts[0].Stmt}).Expr().GetTypeCast().GetTypeName())
}

// Type returns the type that a name in the body stands for, or nil. The function must come from [Read].
func (fn *Function) Type(name *ast.TypeName) *catalog.Type {
	t := fn.findType(Names(name.GetNames()))
	if name.GetArrayBounds() != nil {
		return fn.ArrayOf(t)
	}
	return t
}

// findType returns the type of a dotted name, which may be the row type of a table, or nil.
func (fn *Function) findType(parts []string) *catalog.Type {
	if len(parts) == 0 {
		return nil
	}
	candidates := fn.Catalog.Catalog().TypesNamed(parts[len(parts)-1])
	for _, schema := range fn.schemas(parts) {
		if i := slices.IndexFunc(candidates, func(t *catalog.Type) bool { return t.Schema == schema }); i >= 0 {
			return candidates[i]
		}
	}
	return nil
}

// ArrayOf returns the type of arrays of t. Like PostgreSQL, it returns t itself if that is an array.
func (fn *Function) ArrayOf(t *catalog.Type) *catalog.Type {
	if t == nil || t.Category == "A" && t.DomainOf == nil {
		return t
	}
	for _, array := range fn.Catalog.Catalog().TypesNamed(truncate("_" + t.Name)) {
		if array.ArrayOf == t {
			return array
		}
	}
	return nil
}

// schemas returns the schemas in which PostgreSQL looks for a dotted name: its own, or else those of the function's search path.
func (fn *Function) schemas(parts []string) []string {
	if len(parts) > 1 {
		return parts[len(parts)-2 : len(parts)-1]
	}
	path, ok := fn.Catalog.SearchPath()
	if !ok {
		path = fn.Catalog.Catalog().SearchPath
	}
	if slices.Contains(path, "pg_catalog") {
		return path
	}
	return append([]string{"pg_catalog"}, path...)
}
