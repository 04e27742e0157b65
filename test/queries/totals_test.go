package queries_test

import (
	"math/big"
	"slices"
	"strconv"
)

// This file computes aggregates.

var (
	statistics = []string{"avg", "stddev", "stddevSamp", "stddevPop", "variance", "varSamp", "varPop"}
	sumKinds   = map[string]string{"Int": "BigInt", "BigInt": "Decimal", "Decimal": "Decimal", "Float": "Float"}
)

// A measure is a value that can be computed from a T, with the path that names it in a sort or filter.
type measure[T any] struct {
	path []string
	kind string
	of   func(T) any
}

// total picks an aggregate of a field, and reports whether the database computes it without rounding.
func (w *world) total(e *entity) (m measure[[]record], exact bool) {
	function := pick(w, []string{"sum", "min", "max", pick(w, statistics)})
	f := pick(w, e.fieldsWhere(func(f field) bool {
		return f.sorts() && (sumKinds[f.kind] != "" || (function == "min" || function == "max") && f.kind != "Boolean" && f.kind != "Mood")
	}))
	m = measure[[]record]{[]string{function, f.name}, f.kind, func(rows []record) any { return aggregate(function, f, rows) }}
	switch {
	case function == "min" || function == "max":
		return m, true
	case function == "sum":
		m.kind = sumKinds[f.kind]
		return m, f.kind != "Float"
	case f.kind != "Decimal":
		m.kind = "Float"
	}
	return m, false
}

// exactTotal picks an aggregate that is safe to filter and sort by. That includes any statistic of rank, because
// rounding cannot reorder statistics of a few small integers.
func (w *world) exactTotal(e *entity) measure[[]record] {
	if w.oneIn(4) {
		return measure[[]record]{[]string{"count"}, "Int", func(rows []record) any { return strconv.Itoa(len(rows)) }}
	}
	for {
		if m, exact := w.total(e); exact || m.path[1] == "rank" {
			return m
		}
	}
}

func aggregate(function string, f field, rows []record) any {
	var values []string
	for _, r := range rows {
		if text, ok := r[f.name].(string); ok {
			values = append(values, text)
		}
	}
	order := func(a, b string) int { return compare(f.kind, a, b) }
	switch {
	case values == nil:
		return nil
	case function == "min":
		return slices.MinFunc(values, order)
	case function == "max":
		return slices.MaxFunc(values, order)
	}
	n, sum, squares := int64(len(values)), new(big.Rat), new(big.Rat)
	for _, v := range values {
		sum.Add(sum, number(v))
	}
	mean := new(big.Rat).Quo(sum, big.NewRat(n, 1))
	for _, v := range values {
		distance := new(big.Rat).Sub(number(v), mean)
		squares.Add(squares, distance.Mul(distance, distance))
	}
	switch function {
	case "sum":
		return sum.RatString()
	case "avg":
		return mean.RatString()
	case "stddev", "stddevSamp", "variance", "varSamp":
		n--
		if n == 0 {
			return nil
		}
	}
	variance := squares.Quo(squares, big.NewRat(n, 1))
	if function[0] == 'v' {
		return variance.RatString()
	}
	return new(big.Float).Sqrt(new(big.Float).SetPrec(200).SetRat(variance)).Text('f', 30)
}

func (w *world) columns(e *entity, name string) ([]field, argument) {
	chosen := some(w, e.fieldsWhere(field.sorts), 1, 2)
	var names []string
	for _, f := range chosen {
		names = append(names, f.name)
	}
	return chosen, argument{name, "[" + e.name + "SelectColumn!]!", scalars(e.name+"SelectColumn", names)}
}

// count generates arguments for count, and returns a function that computes the expected count.
func (w *world) count(e *entity, name string) ([]argument, func([]record) any) {
	if w.oneIn(3) {
		return nil, func(rows []record) any { return strconv.Itoa(len(rows)) }
	}
	columns, arg := w.columns(e, name)
	distinct := w.oneIn(2)
	return []argument{arg, {"distinct", "Boolean", scalar{"Boolean", strconv.FormatBool(distinct)}}}, func(rows []record) any {
		rows = matching(rows, func(r record) truth { return truthOf(len(columns) > 1 || r[columns[0].name] != nil) })
		if distinct {
			return strconv.Itoa(len(partition(rows, columns)))
		}
		return strconv.Itoa(len(rows))
	}
}

// partition groups the rows that are equal in the columns, and keeps their order.
func partition(rows []record, columns []field) (groups [][]record) {
	same := ascending(columns)
	for _, r := range rows {
		if i := slices.IndexFunc(groups, func(g []record) bool { return same.compare(g[0], r) == 0 }); i >= 0 {
			groups[i] = append(groups[i], r)
		} else {
			groups = append(groups, []record{r})
		}
	}
	return groups
}
