package fault

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/sqlc-dev/oliphant/ast"

	"github.com/fraiseql-go/fraiseql/internal/pg/body"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A rewritten is a statement with a parameter in place of each variable.
type rewritten struct {
	source  string
	edits   []edit // in order
	params  []uint32
	numbers map[param]int
	// loose is set if some variable's type is not known. NULL stands in for it, so little of what PostgreSQL says can be trusted.
	loose bool
}

// An edit replaces source[start:end].
type edit struct {
	start, end int
	text       string
}

// A param is a variable or a record's field. Each has one number, so that PostgreSQL sees the same expression in GROUP BY as in
// the select list.
type param struct {
	variable *body.Variable
	field    string
}

// rewrite replaces some references of a statement. It returns nil if one has a fault, or if they leave nothing to ask about.
func (w *walker) rewrite(sql *body.SQL, variables []body.Reference) *rewritten {
	r := &rewritten{source: sql.Text, numbers: map[param]int{}}
	var places map[*ast.Node]place
	if variables != nil {
		places = placesIn(sql.Tree)
	}
	complete := true
	for _, ref := range variables {
		w.used[ref.Variable] = true
		text, ok := w.replacement(r, sql, ref, places[ref.Node])
		r.edits, complete = append(r.edits, edit{ref.Start, ref.End, text}), complete && ok
	}
	for _, table := range w.run.Uses[sql].Tables {
		if w.run.Trigger != nil && table.Schemaname == "" && slices.Contains(w.run.Trigger.TransitionTables, table.Relname) {
			r.replaceTable(table, w.run.Trigger.Table)
			complete = complete && !w.mayBeForOtherTable()
		}
	}
	if !complete {
		return nil
	}
	slices.SortFunc(r.edits, func(a, b edit) int { return a.start - b.start })
	return r
}

// replaceTable puts a trigger's table in place of one of its transition tables, which have the same columns.
func (r *rewritten) replaceTable(name *ast.RangeVar, table *catalog.Relation) {
	start, written, text := int(name.Location), name.Relname, table.SQL
	if r.source[start] == '"' {
		written = quote.Identifier(written)
	}
	if name.Alias == nil {
		text += " AS " + quote.Identifier(name.Relname)
	}
	r.edits = append(r.edits, edit{start, start + len(written), text})
}

// replacement returns the text that stands for a reference.
func (w *walker) replacement(r *rewritten, sql *body.SQL, ref body.Reference, at place) (text string, ok bool) {
	fields, star := ref.Fields, slices.Contains(ref.Fields, "*")
	if star {
		fields = fields[:len(fields)-1]
	}
	whole := w.variable(ref.Variable)
	if whole.typ != nil && !star && w.run.Catalog.Language == "sql" && len(fields) > 0 { // there, row.f may also call f(row)
		return r.param(ref.Variable, "", whole) + sql.Text[ref.VariableEnd:ref.End], true
	}
	field, ok := w.field(sql.LineAt(int32(ref.Start)), ref.Variable, fields)
	path := strings.Join(fields, ".")
	if star && at >= listed {
		var items []string
		for _, column := range field.columns() {
			item := r.param(ref.Variable, strings.TrimPrefix(path+"."+column.Name, "."), valueOf(column.Type))
			if at == selected {
				item += " AS " + quote.Identifier(column.Name)
			}
			items = append(items, item)
		}
		return strings.Join(items, ", "), items != nil
	}

	text = r.param(ref.Variable, path, field)
	name := body.Names(ref.Node.GetColumnRef().GetFields())
	switch {
	case name == nil || star:
	case at == selected:
		text += " AS " + quote.Identifier(name[len(name)-1])
	case at == naming:
		text = "(SELECT " + text + " AS " + quote.Identifier(name[len(name)-1]) + ")"
	}
	return text, ok
}

func (r *rewritten) param(v *body.Variable, field string, is value) string {
	if is.typ == nil {
		r.loose = true
		return "(NULL)"
	}
	key := param{v, field}
	if r.numbers[key] == 0 {
		r.params = append(r.params, is.typ.OID)
		r.numbers[key] = len(r.params)
	}
	return "($" + strconv.Itoa(r.numbers[key]) + ")"
}

func (r *rewritten) text() string {
	var text strings.Builder
	end := 0
	for _, e := range r.edits {
		text.WriteString(r.source[end:e.start])
		text.WriteString(e.text)
		end = e.end
	}
	return text.String() + r.source[end:]
}

// original turns an offset in the text into one in the source.
func (r *rewritten) original(offset int) int {
	for _, e := range r.edits {
		if offset < e.start+len(e.text) {
			return min(offset, e.start)
		}
		offset += e.end - e.start - len(e.text)
	}
	return offset
}

// result returns the columns of an answer, if they can be trusted.
func (r *rewritten) result(q *question) []catalog.Column {
	if r.loose {
		return nil
	}
	return q.Columns
}

// A place is where an expression stands, if that matters to what replaces it.
type place int

const (
	naming   place = iota + 1 // it gives its name to a column of a result, from inside a cast or the like
	listed                    // it is an item of ROW or VALUES, where r.* stands for each field
	selected                  // it is a column of a result, and has no alias
)

func placesIn(tree *ast.Node) map[*ast.Node]place {
	places := map[*ast.Node]place{}
	body.Inspect(tree, func(node any) bool {
		var targets, items []*ast.Node
		switch n := node.(type) {
		case *ast.SelectStmt:
			targets = n.TargetList
			for _, row := range n.ValuesLists {
				items = append(items, row.GetList().GetItems()...)
			}
		case *ast.ReturningClause:
			targets = n.Exprs
		case *ast.RowExpr:
			items = n.Args
		}
		for _, item := range items {
			places[item] = listed
		}
		for _, item := range targets {
			target := item.GetResTarget()
			for e, at := target.Val, selected; e != nil && target.Name == ""; at = naming {
				places[e] = at
				e = cmp.Or(e.GetTypeCast().GetArg(), e.GetCollateClause().GetArg(), e.GetAIndirection().GetArg(), e.GetCaseExpr().GetDefresult())
			}
		}
		return true
	})
	return places
}
