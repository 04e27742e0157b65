package inspect

import (
	"fmt"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// To read what deferred triggers write, a mutation has them run before COMMIT, by SET CONSTRAINTS ALL IMMEDIATE. That keeps
// their order unless one sets off another: the second then runs in the middle of the first, and not after it.

// Deferred is what the deferred triggers of a database write.
type Deferred struct {
	// Chain names a deferred trigger that sets off another, as a clause, or is empty if none does.
	Chain string
	// Sources has the Relation of each source that reads a table which a deferred trigger writes.
	Sources map[string]bool
}

// An event is a set of the bits of pg_trigger.tgtype.
type event int

const (
	onInsert event = 1 << (iota + 2)
	onDelete
	onUpdate
	onAny = onInsert | onDelete | onUpdate
)

type trigger struct {
	name            string
	table, function uint32
	events          event
	deferred        bool
}

// A write is a table that a body changes, by its name.
type write struct {
	table  qualifiedName
	events event
}

const triggersSQL = `
	SELECT quote_ident(tgname), tgrelid, tgfoid, tgtype::int, tginitdeferred FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid JOIN pg_namespace n ON n.oid = pronamespace
	WHERE NOT tgisinternal AND tgenabled IN ('O', 'A') AND nspname::text <> $1::text AND EXISTS (SELECT FROM pg_trigger WHERE tginitdeferred AND NOT tgisinternal)
	ORDER BY tgname, tgrelid`

// readTriggers reads none unless some trigger is deferred.
func (l *loader) readTriggers() {
	var t trigger
	l.read(triggersSQL, []any{l.capture}, []any{&t.name, &t.table, &t.function, &t.events, &t.deferred}, func() {
		l.triggers = append(l.triggers, t)
		l.reach(&definition{functions: []uint32{t.function}})
	})
}

// scanWrites finds the targets of INSERT, UPDATE, DELETE and MERGE in a body.
func scanWrites(body string) []write {
	var found []write
	ts := sqlscript.Tokenize(body)
	for i, t := range ts {
		var events event
		before := ts.At(i - 1)
		switch {
		case t.Is("update") && before.Is("do") && len(found) > 0: // of ON CONFLICT
			found[len(found)-1].events |= onUpdate
		case t.Is("update") && !before.Is("for", "key", ".") && !ts.Is(i+1, "set"):
			events = onUpdate
		case t.Is("into") && before.Is("insert"):
			events = onInsert
		case t.Is("into") && before.Is("merge"):
			events = onAny
		case t.Is("from") && before.Is("delete"):
			events = onDelete
		}
		if ts.Is(i+1, "only") {
			i++
		}
		if events != 0 && ts.At(i+1).IsName() {
			name, _ := readName(ts, i+1)
			found = append(found, write{name, events})
		}
	}
	return found
}

// writesOf returns what a function writes: itself, by the functions that it calls, and by the triggers that fire at once.
func (c *catalog) writesOf(function uint32) map[*relation]event {
	written, seen := map[*relation]event{}, map[uint32]bool{}
	var call func(oid uint32)
	note := func(oids []uint32, events event) {
		for _, oid := range oids {
			rel := c.relations[oid]
			if rel == nil {
				continue
			}
			for _, table := range append(rel.descendants(), rel) {
				written[table] |= events
				for _, t := range c.triggers {
					if t.table == table.oid && t.events&events != 0 && !t.deferred {
						call(t.function)
					}
				}
			}
		}
	}
	call = func(oid uint32) {
		f := c.functions[oid]
		if f == nil || seen[oid] {
			return
		}
		seen[oid] = true
		for _, w := range scanWrites(f.text) {
			note(c.resolve(mentions{tables: []qualifiedName{w.table}}, f.path).relations, w.events)
		}
		if !f.hasTextBody && f.body.writes {
			note(f.body.relations, onAny)
		}
		for _, callee := range f.body.calls() {
			call(callee)
		}
	}
	call(function)
	return written
}

func (c *catalog) deferred(targets []*target) Deferred {
	d, written := Deferred{Sources: map[string]bool{}}, map[*relation]bool{}
	for _, first := range c.triggers {
		if !first.deferred {
			continue
		}
		writes := c.writesOf(first.function)
		for table := range writes {
			written[table] = true
		}
		for _, second := range c.triggers {
			if table := c.relations[second.table]; d.Chain == "" && second.deferred && writes[table]&second.events != 0 {
				d.Chain = fmt.Sprintf("the deferred trigger %s writes to %s, which sets off the deferred trigger %s", first.name, table.display, second.name)
			}
		}
	}
	for _, t := range targets {
		if t.source != nil && slices.ContainsFunc(t.reach.relations, func(r *relation) bool { return written[r] }) {
			d.Sources[t.name()] = true
		}
	}
	return d
}
