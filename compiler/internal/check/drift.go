package check

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// Drift checks an artifact's declarations afresh, then reports where the SQL that was compiled for them no longer fits.
// A change that leaves that SQL right, such as a new column or a new parameter with a default, is no finding.
func Drift(ctx context.Context, tx pgx.Tx, d *model.Decls) error {
	sources, calls, labels := map[*artifact.Type]artifact.Source{}, map[*artifact.Operation]artifact.Call{}, map[*artifact.EnumValue]string{}
	for _, t := range d.Types {
		if t.Source != nil {
			sources[t] = *t.Source
		}
	}
	for _, op := range d.Operations() {
		calls[op] = op.Call
	}
	for _, e := range d.Enums {
		for _, v := range e.Values {
			labels[v] = v.Label
		}
	}

	if err := Check(ctx, tx, d); err != nil {
		return err
	}

	drifted := func(part any, format string, args ...any) {
		if !d.Findings.HasErrorAt(d.Pos(part)) {
			d.Error(part, diag.Drift, format, args...).Fix("compile again against this database")
		}
	}
	for t, was := range sources {
		now := t.Source
		if was.Data != "" && now.Data != was.Data || !placeHolds(&was.Key, &now.Key) {
			drifted(now, "the id or data column of %s has changed", now.Relation)
		}
		for _, f := range t.Fields {
			if p := now.Places[f.Name]; p != nil && !placeHolds(was.Places[f.Name], p) {
				drifted(f, "%s no longer keeps %s.%s in the same place or type", now.Relation, t.Name, f.Name)
			}
		}
	}
	for op, was := range calls {
		if !callHolds(was, op.Call) {
			drifted(&op.Call, "the parameters or result of %s have changed", was.Function)
		}
	}
	for v, was := range labels {
		if v.Label != was {
			drifted(v, "the enum label %q is now %q", was, v.Label)
		}
	}
	return nil
}

func placeHolds(was, now *artifact.Place) bool {
	if was.Column != "" && now.Column != was.Column {
		return false
	}
	if was.CompareColumn && (!now.CompareColumn || *now.Compare != *was.Compare) {
		return false
	}
	// An ID inside JSON is compared as what it was made from.
	if !now.CompareColumn && now.Compare != nil && now.Compare.Base != "text" && was.Compare.Base != "text" && *now.Compare != *was.Compare {
		return false
	}
	return was.ReadColumn || slices.ContainsFunc(was.Keys, func(key string) bool { return slices.Contains(now.Keys, key) })
}

func callHolds(was, now artifact.Call) bool {
	if was.Result != now.Result || was.Positional != now.Positional || len(was.Params) != len(now.Params) {
		return false
	}
	for i, p := range was.Params {
		if !was.Positional {
			i = slices.IndexFunc(now.Params, func(q artifact.Param) bool { return q.Name == p.Name })
		}
		if i < 0 {
			return false
		}
		q := now.Params[i]
		if q.HasDefault = q.HasDefault && p.HasDefault; q != p {
			return false
		}
	}
	return true
}
