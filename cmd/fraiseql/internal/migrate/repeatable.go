package migrate

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/pg/sqlscript"
)

// A file is a repeatable script, and how far it has got in this transaction.
type file struct {
	sqlscript.Script
	statements []sqlscript.Statement
	execution  *sqlscript.Execution // nil until its first statement is tried
	starts     int                  // 0 while it need not run
	next       int
	made       map[string]object // since it last started, by identity
	waiting    *sqlscript.Error  // why the next statement cannot run yet
}

func (f *file) start() {
	f.statements, f.next, f.made, f.waiting = f.Statements(), 0, map[string]object{}, nil
	f.execution = nil
	f.starts++
}

// defines reports whether an object that the ledger gives to the file is known to be in its present text.
func (f *file) defines(identity string) bool {
	_, made := f.made[identity]
	return f.starts == 0 || made
}

// A repetition runs repeatable files, each from top to bottom. Nobody has to put them in order: a file whose next
// statement needs what is not there yet waits for the others. Asking PostgreSQL so is exact, where reading names out of
// the text would be a guess.
type repetition struct {
	*transaction
	files  []*file
	byName map[string]*file
	fresh  []object // made for the first time, and perhaps in the place of one with other parameters
}

// repeat runs the files that have changed or have lost something, and drops what no file defines any more.
func (t *transaction) repeat(ctx context.Context) error {
	r := &repetition{transaction: t, byName: map[string]*file{}}
	for _, script := range t.Repeatable {
		f := &file{Script: script}
		r.files, r.byName[f.Name] = append(r.files, f), f
		if t.scripts[f.Name].SHA256 != f.Checksum() {
			f.start()
		}
	}
	for {
		if err := r.restartBereft(ctx); err != nil {
			return err
		}
		progress, err := r.round(ctx)
		if err != nil {
			return err
		}
		if progress {
			continue
		}
		stuck := r.cause()
		changed, err := r.retire(ctx, stuck != nil)
		if err == nil && !changed && stuck == nil {
			changed, err = r.inherit(ctx)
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

// restartBereft starts each file again that has lost one of its definitions.
func (r *repetition) restartBereft(ctx context.Context) error {
	missing, err := r.missing(ctx, r.conn)
	for _, identity := range missing {
		if f := r.byName[r.definitions[identity].Script]; f != nil && f.defines(identity) {
			f.start()
			if f.starts > len(r.files)+2 {
				return &sqlscript.Error{Name: f.Name, Err: fmt.Errorf("the %s is dropped again each time that it is made", identity),
					Mend: "Remove the DROP statements from the repeatable files, which need none."}
			}
		}
	}
	return err
}

// round takes each file as far as it goes, and reports whether any got further.
func (r *repetition) round(ctx context.Context) (progress bool, _ error) {
	for _, f := range r.files {
		if from := f.next; from < len(f.statements) {
			if err := r.resume(ctx, f); err != nil {
				return false, err
			}
			progress = progress || f.next > from
		}
	}
	return progress, nil
}

func (r *repetition) resume(ctx context.Context, f *file) (err error) {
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
	var made []object
	for f.waiting = nil; f.next < len(f.statements); f.next++ {
		st := f.statements[f.next].OrReplace()
		if err := f.execution.Before(ctx, st); err != nil {
			return err
		}
		objects, err := r.run(ctx, f, st)
		if isAboutTheSchema(err) {
			f.waiting = st.Blame(err)
			break
		}
		if err != nil {
			return st.Blame(err)
		}
		if err := f.execution.After(ctx, st); err != nil {
			return err
		}
		made = append(made, objects...)
	}
	// What the file has made and then dropped by itself was scaffolding.
	for _, o := range made {
		present, err := objects(ctx, r.conn, o.Name)
		if err != nil {
			return err
		}
		if r.definitions[o.Identity].Access == nil && !slices.ContainsFunc(present, func(p object) bool { return p.Identity == o.Identity }) {
			delete(f.made, o.Identity)
		}
	}
	if f.waiting != nil {
		return f.execution.Pause(ctx)
	}
	return f.execution.End(ctx)
}

// run runs one statement, and gives the file what that has defined.
func (r *repetition) run(ctx context.Context, f *file, st sqlscript.Statement) ([]object, error) {
	made, before, err := r.observe(ctx, st, func() error {
		return r.keepAccess(ctx, st, f.made, func() error { return r.define(ctx, st) })
	})
	if _, name := st.Defines(); err == nil && len(made) == 0 && name != "" { // as with IF NOT EXISTS
		made, err = r.namesakes(ctx, st)
		made = slices.DeleteFunc(made, func(o object) bool {
			d := r.definitions[o.Identity]
			return d == nil || d.Script != f.Name && r.wanted(d)
		})
	}
	if err != nil {
		return nil, err
	}
	for _, o := range made {
		if err := r.own(ctx, f, o, before); err != nil {
			return nil, err
		}
	}
	return made, nil
}

// own gives a file an object that it has defined, and gives the object what its earlier version had from elsewhere.
func (r *repetition) own(ctx context.Context, f *file, o object, before []object) error {
	d := r.definitions[o.Identity]
	earlier, replaced := withIdentity(before, o.Identity)
	switch {
	case d == nil && !replaced:
		r.fresh = append(r.fresh, o)
		fallthrough
	case d == nil:
		d = &definition{}
	case d.Script != f.Name && r.wanted(d):
		return fmt.Errorf("%s defines the %s too; keep one of the two", d.Script, o.Identity)
	}

	declared := d.Declared
	if earlier != o { // or else IF NOT EXISTS has left it alone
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
	if err := r.restore(ctx, o, d.Access); err != nil {
		return err
	}
	r.definitions[o.Identity], f.made[o.Identity] = &definition{Identity: o.Identity, Script: f.Name, Declared: declared}, o
	return nil
}

func (r *repetition) wanted(d *definition) bool {
	f := r.byName[d.Script]
	return f != nil && f.defines(d.Identity)
}

// retire drops one object that no file defines any more, with what depends on it, and reports whether there was one.
// While files are stuck, it drops only an earlier namesake of what they have made, such as an overload
// that makes a call ambiguous.
func (r *repetition) retire(ctx context.Context, stuck bool) (bool, error) {
	if !slices.ContainsFunc(slices.Collect(maps.Values(r.definitions)), func(d *definition) bool { return !r.wanted(d) }) {
		return false, nil
	}
	superseded := map[string]bool{}
	for _, f := range r.files {
		for _, o := range f.made {
			superseded[o.Name] = true
		}
	}
	present, err := objects(ctx, r.conn, "")
	if err != nil {
		return false, err
	}
	for _, o := range present {
		if d := r.definitions[o.Identity]; d != nil && !r.wanted(d) && (!stuck || superseded[o.Name]) {
			if err := r.drop(ctx, o, nil); err != nil {
				return false, &sqlscript.Error{Name: d.Script, Err: err, Mend: "The file no longer defines the " + o.Identity + "."}
			}
			return true, nil
		}
	}
	return false, nil
}

// cause returns why files are waiting, or nil. It passes over those that only wait for another that is stuck.
func (r *repetition) cause() *sqlscript.Error {
	stuck := slices.DeleteFunc(slices.Clone(r.files), func(f *file) bool { return f.waiting == nil })
	for _, f := range stuck {
		words := strings.FieldsFunc(f.waiting.Err.Error(), func(c rune) bool { return strings.ContainsRune(` ".(`, c) })
		if !slices.ContainsFunc(stuck, func(other *file) bool {
			return other != f && slices.ContainsFunc(other.statements[other.next:], func(st sqlscript.Statement) bool {
				_, name := st.Defines()
				return slices.Contains(words, name)
			})
		}) {
			if clashes(f.waiting) {
				advise(f.waiting, "A repeatable file runs again whenever it changes, so tables and types belong in a numbered migration.")
			}
			return f.waiting
		}
	}
	if len(stuck) > 0 {
		return stuck[0].waiting
	}
	return nil
}

func (r *repetition) record(ctx context.Context) error {
	changed := false
	for _, f := range r.files {
		if f.starts > 0 {
			if err := r.ledger.recordScript(ctx, r.conn, f.Script); err != nil {
				return err
			}
			changed = true
			r.did("applied %s", f.Name)
		}
	}
	for _, identity := range slices.Sorted(maps.Keys(r.definitions)) {
		if d := r.definitions[identity]; !r.wanted(d) {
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
