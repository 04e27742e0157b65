package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

const recompile = "compile again against this database"

// A mapping is a copy of how an artifact's declarations mapped to the database when it was compiled. The checks overwrite
// the original with the mapping for the database as it is now, and checkDrift compares the two.
type mapping struct {
	sources map[*artifact.Type]artifact.Source
	nested  map[*artifact.Field]*artifact.SQLType
	joins   map[*artifact.Join]artifact.Join
	calls   map[*artifact.Operation]artifact.Call
	labels  map[*artifact.EnumValue]string
}

func copyMapping(d *model.Decls) *mapping {
	m := &mapping{
		sources: map[*artifact.Type]artifact.Source{},
		nested:  map[*artifact.Field]*artifact.SQLType{},
		joins:   map[*artifact.Join]artifact.Join{},
		calls:   map[*artifact.Operation]artifact.Call{},
		labels:  map[*artifact.EnumValue]string{},
	}
	for _, t := range d.Types {
		if t.Source != nil {
			m.sources[t] = *t.Source
		}
		for _, f := range t.Fields {
			m.nested[f] = f.Nested
		}
		for _, r := range t.Relationships {
			for _, j := range r.On {
				m.joins[j] = *j
			}
		}
	}
	for _, op := range d.Operations() {
		m.calls[op] = op.Call
	}
	for _, e := range d.Enums {
		for _, v := range e.Values {
			m.labels[v] = v.Label
		}
	}
	return m
}

// checkDrift reports where the SQL that the runtime writes from the artifact no longer fits the database.
func (c *checker) checkDrift(context.Context) error {
	for _, t := range c.Types {
		if t.Source != nil {
			c.checkSourceDrift(t)
		}
		for _, r := range t.Relationships {
			if slices.ContainsFunc(r.On, c.joinChanged) {
				c.reportDrift(r, "a column that %s.%s joins by has changed its type", t.Name, r.Name)
			}
		}
		for _, f := range t.Fields {
			c.checkComparisonDrift(t, f)
		}
	}
	for op, was := range c.compiled.calls {
		now := op.Call
		if was.Result != now.Result || was.Form != now.Form || was.ReadAs != now.ReadAs || !was.Positional && now.Positional {
			c.reportDrift(&op.Call, "%s now returns a different kind of result, or must now be called by position", was.Function)
		}
		if was.Joins && !now.Joins || was.Compare != nil && (now.Compare == nil || !columnCompatible(*was.Compare, *now.Compare)) {
			c.reportDrift(&op.Call, "filters can no longer use %s as they were compiled to", was.Function)
		}
	}
	for v, was := range c.compiled.labels {
		if v.Label != was {
			c.reportDrift(v, "the enum label %q is now %q", was, v.Label)
		}
	}
	return nil
}

// reportDrift reports an error at part, unless a check has already reported a more specific one there.
func (c *checker) reportDrift(part any, format string, args ...any) {
	if !c.Findings.HasErrorAt(c.Pos(part)) {
		c.Error(part, diag.Drift, format, args...).Fix(recompile)
	}
}

func (c *checker) checkSourceDrift(t *artifact.Type) {
	was, now := c.compiled.sources[t], t.Source
	dataChanged := was.Data != "" && now.Data != was.Data
	keyChanged := was.Key.Column != "" && !placeCompatible(&was.Key, &now.Key)
	if dataChanged || keyChanged {
		c.reportDrift(now, "the id or data column of %s has changed", now.Relation)
	}
	if now.Protected && !was.Protected {
		c.reportDrift(now, "callers may now see different rows of %s, but the artifact would not check cascades against what each caller may read", now.Relation)
	}
	if was.Unfiltered && !now.Unfiltered {
		c.reportDrift(now, "%s may now hide rows, but the artifact would reveal the ids of those rows to subscribers", now.Relation)
	}
	for _, f := range t.Fields {
		place := now.Places[f.Name]
		if place != nil && !placeCompatible(was.Places[f.Name], place) {
			c.reportDrift(f, "%s now stores %s.%s in another column or key, or with another type", now.Relation, t.Name, f.Name)
		}
	}
}

// checkComparisonDrift warns if the compiled filters and sorts on a field still run, but may not give the results that
// PostgreSQL gives for the field's type. That happens if they cast the values to text, do not name the type's own
// operators, or lack its collation. A column brings its collation with it, so the last case applies only inside JSON.
func (c *checker) checkComparisonDrift(t *artifact.Type, f *artifact.Field) {
	was, now := c.compiled.nested[f], f.Nested
	if was == nil || now == nil {
		return
	}
	place := c.compiled.sources[t].Places[f.Name]
	isColumn := place != nil && place.CompareColumn
	sortsAsText := now.Base == "text" || now.Base == "uuid"
	differs := was.Base == "text" && !sortsAsText ||
		was.OperatorSchema() != now.OperatorSchema() ||
		!isColumn && was.Collation != now.Collation
	if differs && !c.Findings.HasErrorAt(c.Pos(f)) {
		c.Warn(f, diag.Drift, "%s.%s is filtered and sorted as %s, but is now known to be %s", t.Name, f.Name, was, now).Fix(recompile)
	}
}

func (c *checker) joinChanged(now *artifact.Join) bool {
	was := c.compiled.joins[now]
	return !sideCompatible(was.Own, now.Own) || !sideCompatible(was.Other, now.Other)
}

func sideCompatible(was, now artifact.Side) bool {
	return was.Column == nil || now.Column != nil && columnCompatible(*was.Column, *now.Column)
}

// placeCompatible reports whether SQL that reads and compares a field where it was still works where it is now.
func placeCompatible(was, now *artifact.Place) bool {
	if was.Column != "" && (now.Column != was.Column || now.ReadAs != was.ReadAs) {
		return false
	}
	if was.CompareColumn && (!now.CompareColumn || !columnCompatible(*was.Compare, *now.Compare)) {
		return false
	}
	if !now.CompareColumn && now.Compare != nil && was.Compare != nil && !castCompatible(*was.Compare, *now.Compare) {
		return false
	}
	return was.ReadColumn || slices.ContainsFunc(was.Keys, func(key string) bool { return slices.Contains(now.Keys, key) })
}

// columnCompatible reports whether SQL that was written for a column of type was still works for a column of type now.
func columnCompatible(was, now artifact.SQLType) bool {
	if was.IsTimestamp() && now.IsTimestamp() && !was.Array && !now.Array {
		return now.Zoned || !was.Zoned
	}
	return was.Cast == now.Cast && was.Base == now.Base && (was.Operators == "" || was.Operators == now.Operators)
}

// castCompatible is like columnCompatible, for a value inside JSON. The compiled SQL casts the value's text to the type
// was. That cast may fail if the value is now built from another type, though a cast to text never does.
func castCompatible(was, now artifact.SQLType) bool {
	switch {
	case was.Collation != "" && was.Collation != now.Collation:
		return false
	case was.Base == "text":
		return true
	case was.Array != now.Array:
		return false
	case was.IsTimestamp() && now.IsTimestamp():
		return was.Base == now.Base || was.Base == "timestamptz"
	case was.Base == "float8":
		return now.IsFloat() || now.Base == "numeric"
	case was.Base == "int4" || was.Base == "int8":
		return was.Base == now.Base || now.IsFloat()
	}
	return columnCompatible(was, now)
}
