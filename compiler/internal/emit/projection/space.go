package projection

import (
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/trace"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/inspect"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
)

// A space is all the values that some columns of a table can have, for the purpose of locking them. Projections that join by the
// same columns share it.
type space struct {
	schema string   // of change capture
	table  string   // the empty table that stands for the space, as SQL
	types  []string // those in which its values are held and hashed
	// isUnique is set if at most one row can have each value. Its value locks then have their modes swapped; see doc.go.
	isUnique bool
}

// joinSpace returns the space of the columns by which a join looks up its table.
func (p *Plan) joinSpace(join trace.Join) space {
	s := newSpace(p.schema, join.To.Table.SQL, join.From)
	s.isUnique = join.To.IsUniqueOn(join.From...)
	return s
}

func newSpace(schema, table string, columns []*catalog.Column) space {
	name := table + " (" + joinMap(columns, ", ", func(c *catalog.Column) string { return c.Name }) + ")"
	return space{schema: schema, table: schema + "." + quote.Identifier(inspect.CaptureFunction("locks", name)), types: keyTypes(columns)}
}

// keyTypes returns, for each column, a type that can hold any value that the column is compared with.
func keyTypes(columns []*catalog.Column) (types []string) {
	for _, column := range columns {
		base := column.Type.Base()
		switch base.Builtin() {
		case "int2", "int4":
			types = append(types, "pg_catalog.int8")
		case "varchar":
			types = append(types, "pg_catalog.text")
		default:
			types = append(types, base.SQL)
		}
	}
	return types
}

// key returns an expression for what is locked of a value, which is given as one expression for each column.
func (s space) key(values []string) string {
	values = casts(values, s.types)
	if len(values) == 1 {
		return values[0]
	}
	return "hash_record_extended(ROW(" + strings.Join(values, ", ") + "), 0)"
}

// lock returns a statement that locks the keys in an array, to look them up or else to link rows to them.
func (s space) lock(keys string, looksUp bool) string {
	return fmt.Sprintf("ignore := %s.lock_values(%s, %s, %t, %t)", s.schema, quote.Literal(s.table), keys, looksUp, looksUp != s.isUnique)
}

func casts(values, types []string) (all []string) {
	for i, value := range values {
		all = append(all, value+"::"+types[i])
	}
	return all
}
