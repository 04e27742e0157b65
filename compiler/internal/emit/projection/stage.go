package projection

import (
	"fmt"
	"math"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A stage is the values that a path has reached after some joins. A trigger holds them in one array for each column, which may
// have repeated values and nulls.
//
// Most joins are by one column. Their SQL uses ARRAY() and = ANY, since starting an aggregate costs a small write more than
// the lookup itself.
type stage struct {
	columns   []*catalog.Column // of the table that has been reached
	types     []string          // of the columns that they are compared with next
	variables []string
	filter    string // a WHERE clause that leaves out the values which do not fit the types
}

// stages returns the stage before each join of a path, and then that of the ids.
func (p *Plan) stages(path *trace.Path) (stages []stage) {
	for _, join := range path.Joins {
		stages = append(stages, stage{columns: join.Sources, types: keyTypes(join.From)})
	}
	return append(stages, stage{columns: []*catalog.Column{path.ID}, types: []string{p.IDType()}, filter: p.rangeFilter(path.ID)})
}

// rangeFilter returns a WHERE clause for an integer column that is compared with an id of another size, and otherwise "".
// A value outside the range of the id equals no id, and casting it would fail the write.
func (p *Plan) rangeFilter(column *catalog.Column) string {
	id := p.id().Type.Base()
	largest, isNarrow := map[string]int{"int2": math.MaxInt16, "int4": math.MaxInt32}[id.Builtin()]
	if !isNarrow || column.Type.Base() == id {
		return ""
	}
	return fmt.Sprintf(" WHERE t.%s BETWEEN %d AND %d", quote.Identifier(column.Name), -largest-1, largest)
}

// declare gives the stage its variables.
func (s *stage) declare(b *block) {
	for _, typ := range s.types {
		name := fmt.Sprint("keys", len(b.declarations)+1)
		s.variables = append(s.variables, name)
		b.declarations = append(b.declarations, name+" "+typ+"[];")
	}
}

// fill returns the statement that fills the stage from a FROM item.
func (s *stage) fill(from string) string {
	values := casts(qualified("t", s.columns), s.types)
	if len(values) == 1 {
		return fmt.Sprintf("%s := ARRAY(SELECT %s FROM %s t%s)", s.variables[0], values[0], from, s.filter)
	}
	arrays := joinMap(values, ", ", func(value string) string { return "array_agg(" + value + ")" })
	return fmt.Sprintf("SELECT %s INTO %s FROM %s t", arrays, strings.Join(s.variables, ", "), from)
}

// rows returns a FROM item for the stage's distinct values, and its columns. A null equals nothing, so it is left out.
func (s *stage) rows() (from string, columns []string) {
	var names []string
	for i := range s.variables {
		names = append(names, fmt.Sprint("c", i+1))
		columns = append(columns, "k."+names[i])
	}
	return fmt.Sprintf("(SELECT DISTINCT * FROM unnest(%s) k (%s) WHERE (%s) IS NOT NULL) k",
		strings.Join(s.variables, ", "), strings.Join(names, ", "), strings.Join(columns, ", ")), columns
}

// keys returns an array of what is locked of the stage's values.
func (s *stage) keys(locks space) string {
	if len(s.variables) == 1 {
		return s.variables[0]
	}
	rows, values := s.rows()
	return fmt.Sprintf("ARRAY(SELECT %s FROM %s)", locks.key(values), rows)
}

// matches returns a FROM item for the rows that a join finds by the stage's values. clause ends the query of its table.
func (s *stage) matches(join trace.Join, clause string) string {
	if len(s.variables) == 1 {
		return "(" + lookup(join, []string{"ANY (" + s.variables[0] + ")"}, clause) + ")"
	}
	rows, values := s.rows()
	return fmt.Sprintf("(SELECT t.* FROM %s, LATERAL (%s) t)", rows, lookup(join, values, clause))
}

// lookup returns a query for the rows of a join's table whose columns equal some values.
func lookup(join trace.Join, values []string, clause string) string {
	conditions := make([]string, len(join.From))
	for i, column := range join.From {
		conditions[i] = fmt.Sprintf("t.%s::%s %s %s", quote.Identifier(column.Name), column.Type.Base().SQL, operator(column.Type, "="), values[i])
	}
	return fmt.Sprintf("SELECT t.* FROM %s t WHERE %s %s", join.To.Table.SQL, strings.Join(conditions, " AND "), clause)
}
