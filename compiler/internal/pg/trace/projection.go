package trace

import (
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/nodetree"
)

// Projection is everything that the columns of a view depend on, for a table that stores a copy of the view.
//
// It comes from the same walk as a source's [Trace], with three differences. Every column counts, whether or not a field reads
// it. Policies are not followed, since the copy has every caller's rows. And a path may join by several columns at once.
type Projection struct {
	*Trace
	// PerCaller names a dependency on who is reading, such as a setting or the current role. It is empty if there is none.
	PerCaller string
	// UsesLocale is set if the view may depend on a setting such as lc_monetary or default_text_search_config.
	UsesLocale bool
	// Unordered names an aggregate such as jsonb_agg that has no ORDER BY, so that the view's rows depend on its plan.
	Unordered string
	// UnorderedChoice is "LIMIT" or "DISTINCT ON" if the view reads rows that one of those has chosen without ORDER BY.
	UnorderedChoice string
	// ComputedID is set if the view's id is an expression, and not a copy of a column.
	ComputedID bool
	// TooLarge is set if the view nests too many queries to be traced. The other fields are then incomplete.
	TooLarge bool

	Views     []*catalog.Relation // the view itself first, and then those that it nests
	Functions []*catalog.Function // the user's functions that it calls, directly or indirectly
	Uses      []*Use
	// Root is the use from which the view copies its id, and RootID is that column. Both are nil if the id is computed.
	Root   *Use
	RootID *catalog.Column

	copies map[vertex]string // the name of each of the view's columns that is a copy of a table's column
}

// Use is one mention of a table in a view. A table that is joined to itself has two.
type Use struct {
	Table *catalog.Relation
	// View is the view whose query names the table. Function is set instead if a function reads the table.
	View     *catalog.Relation
	Function *catalog.Function
	// Relatives are the tables through which a statement can change Table: itself, its partitions and children, and its parents.
	Relatives []Relative
	// Columns can affect the view. If WholeRow is set, so can a column that is added later.
	Columns  []*catalog.Column
	WholeRow bool
	// Path leads from a changed row to the ids of the rows of the view that it can affect. It is nil if there is none.
	Path *Path
	// Scan is set if computing one row of the view can read all of Table.
	Scan *Scan

	use *use
}

// Relative is a table that needs triggers for a use. IsAncestor is set for a parent, which has other rows too.
type Relative struct {
	*catalog.Relation
	IsAncestor bool
}

// Projection traces every column of a view that has a column id.
func (t *Tracer) Projection(view *catalog.Relation) *Projection {
	w := t.newWalk()
	p := &Projection{Trace: w.Trace, copies: map[vertex]string{}}
	w.projection = p
	top := w.open(view, nil)
	w.need(top, allColumns, destination{})
	w.markID(top, view.Column("id").Number)
	p.TooLarge = w.budget < 0
	if p.TooLarge {
		return p
	}
	p.ComputedID = w.isComputed(w.id[0])
	for _, column := range slices.Backward(view.Columns()) {
		p.copies[w.origin(top.vertex(column.Number))] = column.Name
	}

	for _, u := range w.uses {
		public := &Use{Table: u.table, View: u.view, Function: u.function, WholeRow: u.wholeRow, use: u}
		for _, r := range u.family {
			public.Relatives = append(public.Relatives, Relative{r.Relation, r.isAncestor})
		}
		for _, number := range u.columnNumbers() {
			column := u.table.ColumnByNumber(number)
			public.Columns = append(public.Columns, column)
			p.UsesLocale = p.UsesLocale || mayHoldMoney(column.Type)
		}
		if u == w.idOrigin.use {
			p.Root, p.RootID = public, u.table.ColumnByNumber(w.idOrigin.column)
		}
		p.Uses = append(p.Uses, public)
	}
	p.UsesLocale = p.UsesLocale || p.Functions != nil
	p.findPaths()
	p.findScans()
	return p
}

// isComputed reports whether an output comes from an expression, in any branch of a set operation.
func (w *walk) isComputed(v vertex) bool {
	s := v.scope
	if s == nil {
		return false
	}
	branches, _ := w.branches(s, s.query.Child("setOperations"))
	if branches != nil {
		return slices.ContainsFunc(branches, func(branch item) bool { return w.isComputed(branch.vertex(v.column)) })
	}
	expr := stripRelabel(s.query.Output(v.column))
	if from, ok := w.vertex(s, expr); ok {
		return w.isComputed(from)
	}
	// What GROUP BY lists may be an expression. The column that FULL JOIN … USING merges is one too, but is not written as one.
	if expr.Tag() == "VAR" && localItem(expr) != 0 && s.query.RangeEntry(localItem(expr)).Int("rtekind") == nodetree.RTEGroup {
		expr = stripRelabel(s.aliases(localItem(expr)).Item(expr.Int("varattno") - 1))
	}
	return expr.Tag() != "VAR"
}

// CopyOf returns the name of the view's column that is a copy of a column of a use, or "" if there is none.
func (p *Projection) CopyOf(u *Use, column *catalog.Column) string {
	return p.copies[u.vertex(column)]
}

func (u *Use) vertex(column *catalog.Column) vertex { return vertex{use: u.use, column: column.Number} }

// IsUniqueOn reports whether no two rows of the use's table have the same values in some columns.
func (u *Use) IsUniqueOn(columns ...*catalog.Column) bool {
	return !u.Table.HasInheritors() && slices.ContainsFunc(u.Table.Indexes(), func(index *catalog.Index) bool {
		return index.Valid && !index.StricterThanColumns && index.UniqueOn(numbers(columns))
	})
}

func numbers(columns []*catalog.Column) (all []int) {
	for _, column := range columns {
		all = append(all, column.Number)
	}
	return all
}

// equalTo returns the vertices that must equal v wherever v's row contributes to the view, v included.
func equalTo(edges map[vertex][]vertex, v vertex) []vertex {
	return catalog.Reachable(func(v vertex) []vertex { return edges[v] }, v)
}

// Agrees reports whether, wherever a row of u contributes to the view, one of its columns equals a column of the root's row.
// Join conditions can prove that, and so can a foreign key of several columns if the view joins by a unique part of it.
func (p *Projection) Agrees(u *Use, column, rootColumn *catalog.Column) bool {
	edges := map[vertex][]vertex{}
	for from, to := range p.edges {
		edges[from] = slices.Clone(to)
	}
	for _, child := range p.Uses {
		for _, key := range child.Table.ForeignKeys() {
			for _, parent := range p.Uses {
				if parent.Table == key.Target && key.Validated && !key.Period && !child.Table.HasInheritors() {
					addForeignKey(edges, child, parent, key)
				}
			}
		}
	}
	return slices.Contains(equalTo(edges, u.vertex(column)), p.Root.vertex(rootColumn))
}

// addForeignKey adds the equalities that a foreign key implies between two uses that the view joins by a unique part of the key.
func addForeignKey(edges map[vertex][]vertex, child, parent *Use, key *catalog.ForeignKey) {
	var childSide, parentSide []vertex
	for i, number := range key.Columns {
		if !child.Table.ColumnByNumber(number).NotNull {
			return // a key with a null in it is not checked
		}
		childSide = append(childSide, vertex{use: child.use, column: number})
		parentSide = append(parentSide, vertex{use: parent.use, column: key.TargetColumns[i]})
	}
	for _, direction := range [][2][]vertex{{childSide, parentSide}, {parentSide, childSide}} {
		from, to := direction[0], direction[1]
		var joined []*catalog.Column
		for i := range from {
			if slices.Contains(equalTo(edges, from[i]), to[i]) {
				joined = append(joined, parent.Table.ColumnByNumber(key.TargetColumns[i]))
			}
		}
		if parent.IsUniqueOn(joined...) {
			for i := range from {
				edges[from[i]] = append(edges[from[i]], to[i])
			}
		}
	}
}

// Track adds a column to those that can affect the view. It does not change the use's path.
func (u *Use) Track(column *catalog.Column) {
	if !slices.Contains(u.Columns, column) {
		u.Columns = append(u.Columns, column)
	}
}

// IsKeyed reports whether each of some columns is in a unique index that a foreign key could refer to. A lock FOR KEY SHARE
// keeps such columns from being updated.
func (u *Use) IsKeyed(columns []*catalog.Column) bool {
	return !slices.ContainsFunc(columns, func(column *catalog.Column) bool {
		return !slices.ContainsFunc(u.Table.Indexes(), func(index *catalog.Index) bool {
			return index.Valid && index.Unique && !index.Partial && !slices.Contains(index.Columns, 0) && slices.Contains(index.Columns, column.Number)
		})
	})
}

// EquatesColumn reports whether a policy's condition has the form column = expression, where equal values are the same value
// to the column's own type. The column may be an integer or a uuid that is cast to text.
func EquatesColumn(cat *catalog.Catalog, condition *nodetree.Node) bool {
	collation := cat.Collation(condition.OID("inputcollid"))
	if condition.Tag() != "OPEXPR" || !equality.MatchString(cat.BuiltinName(condition.Callee())) || collation != nil && !collation.Deterministic {
		return false
	}
	return slices.ContainsFunc(condition.List("args"), func(side *nodetree.Node) bool {
		if side.Tag() == "COERCEVIAIO" && side.OID("resulttype") == pgtype.TextOID {
			side = side.Child("arg")
		}
		column := stripRelabel(side)
		typ := cat.Type(column.OID("vartype"))
		return column.Tag() == "VAR" && slices.Contains([]string{"int2", "int4", "int8", "uuid", "text", "varchar"}, typ.Base().Builtin())
	})
}

// orderedAggregate matches PostgreSQL's aggregates whose result depends on the order of their input.
var orderedAggregate = regexp.MustCompile(`^(jsonb?_agg|json_object_agg|array_agg|string_agg|xmlagg)`)

// checkOrder sets Unordered if a node of a query is such an aggregate and nothing sorts its input: neither ORDER BY or DISTINCT
// in the call, nor ORDER BY in a subquery that the query reads.
func (w *walk) checkOrder(s *scope, n *nodetree.Node) {
	if w.projection == nil || n.Tag() != "AGGREF" || n.Child("aggorder") != nil || n.Child("aggdistinct") != nil {
		return
	}
	name := w.catalog.BuiltinName(n.Callee())
	if orderedAggregate.MatchString(name) && !readsSortedSubquery(s.query) {
		w.projection.Unordered = name
	}
}

// checkChoice sets UnorderedChoice if an output that is needed depends on which rows a query happens to meet first. A constant
// does not, and EXISTS needs no output.
func (w *walk) checkChoice(s *scope, number int) {
	query := s.query
	if w.projection == nil || query.Child("sortClause") != nil || query.Output(number).Tag() == "CONST" || readsSortedSubquery(query) {
		return
	}
	limit := query.Child("limitCount")
	isOneRow := query.Bool("hasAggs") && query.Child("groupClause") == nil
	switch {
	case limit != nil && !limit.Bool("constisnull") && !isOneRow: // LIMIT ALL is a null
		w.projection.UnorderedChoice = "LIMIT"
	case query.Bool("hasDistinctOn"):
		w.projection.UnorderedChoice = "DISTINCT ON"
	}
}

func readsSortedSubquery(query *nodetree.Node) bool {
	return slices.ContainsFunc(query.List("rtable"), func(entry *nodetree.Node) bool { return entry.Child("subquery").Child("sortClause") != nil })
}
