package feed

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/jsonwalk"
	"github.com/fraiseql-go/fraiseql/runtime/internal/scopes"
)

const (
	maxIDs = 500 // a trigger stops listing the ids of one log item beyond this number
	// maxChanges is how many changes one poll may have. Beyond that, it is quicker to assume that everything has changed.
	maxChanges = 100_000
	// maxParts is how many keys the logged values of one poll may fire. Further changes concern every reader of their targets.
	maxParts = 100_000

	// valuesTarget stands in place of a target in the item that has the values of a statement's rows.
	valuesTarget = "="
)

// A logReader parses the logs of one poll. feed.sql and values.go in package capture describe their format.
type logReader struct {
	*poll
	scopes *scopes.Scopes
	seen   map[Change]bool
	parts  int
	items  [][]string // those that no values have followed yet
}

// read parses the logs of statements into p.
func (p *poll) read(logs []string, s *scopes.Scopes) {
	p.logs = len(logs)
	r := logReader{poll: p, scopes: s, seen: make(map[Change]bool, len(logs))}
	for _, log := range logs {
		for text := range jsonwalk.Value("[" + strings.TrimPrefix(log, ",") + "]").Items {
			item := slices.Collect(jsonwalk.Value(text).Items)
			switch {
			case len(item) < 3:
				r.everything = true
			case len(item) >= 5 && jsonwalk.Text(item[0]) == valuesTarget:
				r.addItems(r.rows(jsonwalk.Text(item[3]), item[4]))
			default:
				r.items = append(r.items, item)
			}
		}
		r.addItems(nil)
	}
}

// rows returns the parts of the rows in a JSON array, or nil if they are not known.
func (r *logReader) rows(label, array string) *scopes.Rows {
	if r.parts > maxParts || !strings.HasPrefix(array, "[") {
		return nil
	}
	var values [][]string
	for row := range jsonwalk.Value(array).Items {
		values = append(values, slices.Collect(jsonwalk.Value(row).Items))
	}
	rows := r.scopes.Written(label, values)
	if rows != nil {
		r.parts += len(rows.Parts) * len(r.items)
	}
	return rows
}

// addItems adds the changes of the items that have been read, which were made to some rows.
func (r *logReader) addItems(rows *scopes.Rows) {
	for _, item := range r.items {
		target, ids := strings.Clone(jsonwalk.Text(item[0])), slices.Collect(jsonwalk.Value(item[2]).Items)
		if !strings.HasPrefix(item[2], "[") || len(ids) > maxIDs {
			r.add(Change{Target: target, Rows: rows})
			continue
		}
		for _, id := range ids {
			if id[0] == '"' {
				r.add(Change{target, jsonwalk.Text(id), item[1] == "true", rows})
			}
		}
		if slices.ContainsFunc(ids, func(id string) bool { return id[0] != '"' }) {
			r.nullIDs = append(r.nullIDs, Change{Target: target, Rows: rows})
		}
	}
	r.items = r.items[:0]
}

func (r *logReader) add(c Change) {
	// After a ~, entities other than those that are listed may have changed too.
	if target, isIncomplete := strings.CutPrefix(c.Target, "~"); isIncomplete {
		c = Change{Target: target, Rows: c.Rows}
	}
	switch {
	case r.seen[c]:
	case c.Target == "": // anything may have changed, and the id is a trigger's error
		r.everything, r.triggerError = true, cmp.Or(r.triggerError, c.ID)
	case len(r.seen) > maxChanges:
		r.everything = true
	default:
		r.changes, r.seen[c] = append(r.changes, c), true
	}
}
