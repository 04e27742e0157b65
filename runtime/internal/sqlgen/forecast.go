package sqlgen

import (
	"strconv"

	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
)

// It takes PostgreSQL seconds to build a response's worth of small objects, only for size.go to find that there are too many.
// This file finds that out beforehand for selections that return the same rows over and over, such as the posts of the author of
// each post. It counts their objects, and reads the rows that are related to each distinct value only once.

// A level is the rows of one field, in a chain of relationships that starts at a root field or at a JSON object.
type level struct {
	row
	from  string // a FROM clause with the rows for one row of the parent
	limit int    // the most rows that it can have

	parent  *level
	most    float64 // the most rows for the whole chain
	repeats bool    // a row may be reached by several ways

	// Only the first level of a chain has these: the level that is to be counted, and the least size of its objects.
	largest     *level
	objectBytes int
}

// forecast returns the value that write builds from the rows of l. If l starts a chain that is certain to have too many
// objects, the value is not built, and is too large for [builder.limitSize].
func (b *builder) forecast(l *level, write func() string) string {
	outer := b.level
	l.most = float64(l.limit)
	if outer != nil && outer.Alias == l.joinedTo {
		l.parent, l.most = outer, l.most*outer.most
		l.repeats = outer.repeats || l.limit == 1 && outer.most > 1 || outer.reads(l)
	}
	b.level = l
	value := write()
	b.level = outer
	if l.largest == nil {
		return value
	}
	b.meters++
	fit := strconv.Itoa(b.schema.Policy.Limits.MaxResponseBytes / l.objectBytes)
	return `CASE WHEN (SELECT sum("#copies") FROM (` + b.copies(l.largest, fit) + ") counted) > " + fit +
		" THEN " + setBuilt("'"+strconv.Itoa(b.maxValueBytes()+1)+"'") + " ELSE " + value + " END"
}

// reads reports whether l or a level above it has the same type as other.
func (l *level) reads(other *level) bool {
	return l != nil && (l.Type == other.Type || l.parent.reads(other))
}

// noteObject records that an object is built for each row of r. Their level will be counted if they can be too large for a
// response, unless another level of the chain can be larger still.
func (b *builder) noteObject(r row, set *selection.Set) {
	l := b.level
	if l == nil || l.Alias != r.Alias || !l.repeats {
		return
	}
	bytes := len("{")
	for _, f := range set.Fields {
		bytes += len(f.Alias) + len(`"":0,`)
	}
	first := l
	for first.parent != nil {
		first = first.parent
	}
	toBeat := float64(b.schema.Policy.Limits.MaxResponseBytes)
	if first.largest != nil {
		toBeat = first.largest.most * float64(first.objectBytes)
	}
	if l.most*float64(bytes) > toBeat {
		first.largest, first.objectBytes = l, bytes
	}
}

// copies returns a query of the level's rows, each with the number of times that it is in the response. It stops after more
// than enough rows.
func (b *builder) copies(l *level, enough string) string {
	if l.parent == nil {
		return `SELECT *, 1 AS "#copies"` + l.from
	}
	var values []string
	for _, j := range l.joinedBy.On {
		own, _ := b.joinValue(l.parent.row, j.Own)
		values = append(values, "("+own+`)::text COLLATE "C"`)
	}
	parent, same := l.parent.Alias, commaList(values...)
	distinct := "SELECT DISTINCT ON (" + same + `) *, sum("#copies") OVER (PARTITION BY ` + same + `) AS "#all"` +
		" FROM (" + b.copies(l.parent, enough) + ") " + parent
	return "SELECT " + l.Alias + ".*, " + parent + `."#all" AS "#copies" FROM (` + distinct + ") " + parent +
		", LATERAL (SELECT *" + l.from + ") " + l.Alias + " LIMIT " + enough + " + 1"
}
