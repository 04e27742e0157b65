package migrate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// A file is a repeatable script and its progress in this transaction.
type file struct {
	sqlscript.Script
	statements []sqlscript.Statement
	execution  *sqlscript.Execution // nil until its first statement is tried
	starts     int                  // how many times it has been started; 0 if it does not need to run
	next       int                  // the index of the next statement
	created    map[string]object    // the objects that it has created since it last started, by identity
	waiting    *sqlscript.Error     // why the next statement cannot run yet
}

func (f *file) start() {
	f.statements, f.next, f.created, f.waiting = f.Statements(), 0, map[string]object{}, nil
	f.execution = nil
	f.starts++
}

// defines reports whether the file's current text is known to define an object that the ledger says it owns.
func (f *file) defines(identity string) bool {
	_, created := f.created[identity]
	return f.starts == 0 || created
}

// A repeatableRun runs repeatable files, each from top to bottom. The user does not have to order the files. When a
// statement fails because an object is missing, its file waits while the others run, and then tries again. PostgreSQL's
// error is exact, whereas reading dependencies from the text would be a guess.
type repeatableRun struct {
	*transaction
	files  []*file
	byName map[string]*file
	added  []object // new objects, each of which may replace one with other parameters
}

// runRepeatable runs the files that have changed or whose objects are missing, and drops the objects that no file defines
// any more.
func (t *transaction) runRepeatable(ctx context.Context) error {
	r := &repeatableRun{transaction: t, byName: map[string]*file{}}
	for _, script := range t.Repeatable {
		f := &file{Script: script}
		r.files, r.byName[f.Name] = append(r.files, f), f
		if t.scripts[f.Name].SHA256 != f.Checksum() {
			f.start()
		}
	}
	for {
		if err := r.restartIncomplete(ctx); err != nil {
			return err
		}
		progress, err := r.round(ctx)
		if err != nil {
			return err
		}
		if progress {
			continue
		}
		stuck := r.rootCause()
		changed, err := r.dropObsolete(ctx, stuck != nil)
		if err == nil && !changed && stuck == nil {
			changed, err = r.inheritAccess(ctx)
		}
		switch {
		case err != nil:
			return err
		case changed:
		case stuck != nil:
			return stuck
		default:
			return r.record(ctx)
		}
	}
}

// restartIncomplete restarts each file that owns a missing object.
func (r *repeatableRun) restartIncomplete(ctx context.Context) error {
	missing, err := r.missing(ctx, r.conn)
	for _, identity := range missing {
		f := r.byName[r.definitions[identity].Script]
		if f != nil && f.defines(identity) {
			f.start()
			if f.starts > len(r.files)+2 {
				return &sqlscript.Error{Name: f.Name, Err: fmt.Errorf("the %s is dropped again each time it is created", identity),
					Fix: "Remove the DROP statements from the repeatable files, which need none."}
			}
		}
	}
	return err
}

// round runs each file until it ends or has to wait, and reports whether any file made progress.
func (r *repeatableRun) round(ctx context.Context) (progress bool, _ error) {
	for _, f := range r.files {
		from := f.next
		if from < len(f.statements) {
			if err := r.resume(ctx, f); err != nil {
				return false, err
			}
			progress = progress || f.next > from
		}
	}
	return progress, nil
}

// resume runs a file from its next statement, until it ends or has to wait for another file.
func (r *repeatableRun) resume(ctx context.Context, f *file) (err error) {
	if f.execution == nil {
		err = checkRepeatableFile(f.Script)
		if err == nil {
			f.execution, err = r.psql.Start(ctx, f.Script)
		}
	} else {
		err = f.execution.Resume(ctx, f.statements[:f.next])
	}
	if err != nil {
		return err
	}
	var created []object
	f.waiting = nil
	for ; f.next < len(f.statements); f.next++ {
		st := f.statements[f.next].OrReplace()
		if err := f.execution.Before(ctx, st); err != nil {
			return err
		}
		objects, err := r.run(ctx, f, st)
		if isSchemaError(err) {
			f.waiting = st.Locate(err)
			break
		}
		if err != nil {
			return st.Locate(err)
		}
		if err := f.execution.After(ctx, st); err != nil {
			return err
		}
		created = append(created, objects...)
	}
	// The file does not own an object that it has created and then dropped itself.
	for _, o := range created {
		_, found, err := r.current(ctx, o)
		if err != nil {
			return err
		}
		if r.definitions[o.Identity].Access == nil && !found {
			delete(f.created, o.Identity)
		}
	}
	if f.waiting != nil {
		return f.execution.Pause(ctx)
	}
	return f.execution.End(ctx)
}

// run runs one statement, and records the file as the owner of the objects that the statement defines.
func (r *repeatableRun) run(ctx context.Context, f *file, st sqlscript.Statement) ([]object, error) {
	created, before, err := r.runAndObserve(ctx, st, func() error {
		return r.saveAccessIfDropped(ctx, st, f.created, func() error { return r.define(ctx, st) })
	})
	_, name := st.Defines()
	if err == nil && len(created) == 0 && name != "" { // IF NOT EXISTS has left an existing object as it was
		created, err = r.sameNamed(ctx, st)
		created = slices.DeleteFunc(created, func(o object) bool {
			d := r.definitions[o.Identity]
			return d == nil || d.Script != f.Name && r.stillDefined(d)
		})
	}
	if err != nil {
		return nil, err
	}
	for _, o := range created {
		if err := r.recordOwner(ctx, f, o, before); err != nil {
			return nil, err
		}
	}
	return created, nil
}

// recordOwner records that a file owns an object. It also restores the options, owner and grants that the object's earlier
// version had been given outside the file.
func (r *repeatableRun) recordOwner(ctx context.Context, f *file, o object, before []object) error {
	d := r.definitions[o.Identity]
	earlier, replaced := withIdentity(before, o.Identity)
	switch {
	case d == nil && !replaced:
		r.added = append(r.added, o)
		fallthrough
	case d == nil:
		d = &definition{}
	case d.Script != f.Name && r.stillDefined(d):
		return fmt.Errorf("%s defines the %s too; keep one of the two", d.Script, o.Identity)
	}

	declared := d.Declared
	if earlier != o { // they are equal if IF NOT EXISTS has left the object as it was
		had := earlier.options()
		if d.Access != nil {
			had = d.Access.Options
		}
		kept, err := r.keepOptions(ctx, o, had, d.Declared)
		if err != nil {
			return err
		}
		if len(kept) > 0 && d.Declared == nil {
			r.steps = append(r.steps, fmt.Sprintf("kept %s on the %s, though its definition in %s lacks that", strings.Join(kept, ", "), o.Identity, f.Name))
		}
		declared = o.options()
	}
	if err := r.restoreAccess(ctx, o, d.Access); err != nil {
		return err
	}
	r.definitions[o.Identity], f.created[o.Identity] = &definition{Identity: o.Identity, Script: f.Name, Declared: declared}, o
	return nil
}

// stillDefined reports whether the file that owns an object still exists and still defines it.
func (r *repeatableRun) stillDefined(d *definition) bool {
	f := r.byName[d.Script]
	return f != nil && f.defines(d.Identity)
}

// dropObsolete drops one object that no file defines any more, with its dependents, and reports whether it found one. While
// files are stuck, it drops only an object with the same name as one that they have created, such as an old overload that
// makes a call ambiguous.
func (r *repeatableRun) dropObsolete(ctx context.Context, stuck bool) (bool, error) {
	if !slices.ContainsFunc(slices.Collect(maps.Values(r.definitions)), func(d *definition) bool { return !r.stillDefined(d) }) {
		return false, nil
	}
	superseded := map[string]bool{}
	for _, f := range r.files {
		for _, o := range f.created {
			superseded[o.Name] = true
		}
	}
	present, err := objects(ctx, r.conn, "")
	if err != nil {
		return false, err
	}
	for _, o := range present {
		d := r.definitions[o.Identity]
		if d != nil && !r.stillDefined(d) && (!stuck || superseded[o.Name]) {
			if err := r.drop(ctx, o, nil); err != nil {
				return false, &sqlscript.Error{Name: d.Script, Err: err, Fix: "The file no longer defines the " + o.Identity + "."}
			}
			return true, nil
		}
	}
	return false, nil
}

// rootCause returns the error that keeps the files waiting, or nil if none is waiting. It skips a file that is only waiting
// for an object of another stuck file.
func (r *repeatableRun) rootCause() *sqlscript.Error {
	stuck := slices.DeleteFunc(slices.Clone(r.files), func(f *file) bool { return f.waiting == nil })
	for _, f := range stuck {
		words := strings.FieldsFunc(f.waiting.Err.Error(), func(c rune) bool { return strings.ContainsRune(` ".(`, c) })
		if !slices.ContainsFunc(stuck, func(other *file) bool {
			return other != f && slices.ContainsFunc(other.statements[other.next:], func(st sqlscript.Statement) bool {
				_, name := st.Defines()
				return slices.Contains(words, name)
			})
		}) {
			if isConflict(f.waiting) {
				suggest(f.waiting, "A repeatable file runs again whenever it changes, so tables and types belong in a numbered migration.")
			}
			return f.waiting
		}
	}
	if len(stuck) > 0 {
		return stuck[0].waiting
	}
	return nil
}

// record writes the files that have run, and the objects that they own, to the ledger.
func (r *repeatableRun) record(ctx context.Context) error {
	changed := false
	for _, f := range r.files {
		if f.starts > 0 {
			if err := r.ledger.recordScript(ctx, r.conn, f.Script); err != nil {
				return err
			}
			changed = true
			r.addStep("applied %s", f.Name)
		}
	}
	for _, identity := range slices.Sorted(maps.Keys(r.definitions)) {
		d := r.definitions[identity]
		if !r.stillDefined(d) {
			delete(r.definitions, identity)
			if d.Access != nil {
				r.steps = append(r.steps, "dropped the "+identity+", which no file defines any more")
			}
		}
	}
	for name := range r.scripts {
		if r.byName[name] == nil && !strings.HasPrefix(name, OwnPrefix) {
			if err := r.ledger.forgetScript(ctx, r.conn, name); err != nil {
				return err
			}
			changed = true
		}
	}
	if !changed {
		return nil
	}
	return r.ledger.recordDefinitions(ctx, r.conn, r.definitions)
}
