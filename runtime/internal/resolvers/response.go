package resolvers

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/input"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/postgres"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A Response holds what resolvers add to one response. It is not safe for concurrent use.
//
// The response is written several times. Wherever a value is not known yet, the write notes what it lacks and puts a null there.
// [Response.Complete] then fetches all of that in batches, and writes again. The last write lacks nothing, so it propagates nulls,
// gives errors their paths and keeps to the limits exactly as it does without resolvers.
type Response struct {
	set      *Set
	vars     input.Object
	session  *postgres.Session
	join     func() error
	snapshot *postgres.Snapshot

	roots   map[*selection.Field]result
	values  known[*selection.Field, result] // of the fields of compiled types, by the JSON of what each needs of its row
	objects known[*selection.Set, stored]   // by the keys that resolvers returned

	// These count the bytes of rows for resolvers: passed those that resolvers have got, and needed those that the last write set aside.
	passed, needed int
	released       bool
}

// A stored is a row that a resolver referred to. object is empty if the caller can read no such row.
type stored struct {
	object string
	err    *request.Error
}

// Begin returns a Response that reads as the session's caller. It must be released. If join is not nil, it is called before each
// use of the database, and can set the session's transaction.
func (s *Set) Begin(session *postgres.Session, vars input.Object, join func() error) *Response {
	if join == nil {
		join = func() error { return nil }
	}
	return &Response{set: s, vars: vars, session: session, join: join, snapshot: s.DB.Snapshot(session), roots: map[*selection.Field]result{}}
}

// Release ends the transaction that the resolvers shared, if any. What the Response has fetched can still be written.
func (r *Response) Release(ctx context.Context) {
	r.released = true
	r.snapshot.Release(ctx)
}

var errRowsOpen = errors.New("the resolver left a pgx.Rows open, so no later field can use the transaction; defer rows.Close()")

// call runs a resolver that may only read. If it uses the transaction, the session's later statements run in that too, so that
// they see the same snapshot.
func (r *Response) call(ctx context.Context, f *selection.Field) result {
	tx := func(ctx context.Context) (pgx.Tx, error) {
		if err := r.join(); err != nil {
			return nil, err
		}
		return r.snapshot.Tx(ctx)
	}
	wasBusy := r.snapshot.Busy()
	out := r.set.execute(WithScope(ctx, Scope{Caller: &r.session.Caller, Tx: tx}), f, r.vars)
	if r.snapshot.Busy() && !wasBusy {
		out = failure(r.set.databaseError(ctx, f.Name, errRowsOpen).At(f.Node.Position))
	}
	r.snapshot.Reset(ctx)
	r.snapshot.Share()
	return out
}

// Query runs the resolver of a query's root field, for [Response.WriteRoot].
func (r *Response) Query(ctx context.Context, f *selection.Field) { r.roots[f] = r.call(ctx, f) }

// Mutation runs the resolver of a mutation's root field, with the scope in ctx, and returns its complete value.
func (r *Response) Mutation(ctx context.Context, f *selection.Field) render.Rendered {
	r.roots[f] = r.set.execute(ctx, f, r.vars)
	if errs := r.roots[f].errs; errs != nil {
		return render.Rendered{Errors: errs}
	}
	var w render.Writer
	if tooLarge := r.Complete(ctx, &w, w.Mark(), func() { r.WriteRoot(&w, f) }); tooLarge != nil {
		return render.Rendered{Errors: []*request.Error{tooLarge}}
	}
	return render.Rendered{JSON: string(w.Buf), Errors: w.Errors}
}

// Complete calls write until nothing is lacking. Each time, write must write the same data to w, from start on. If the data has
// been written there once already and lacks nothing, it is not written again. Like [render.Writer.Within], Complete writes nothing
// and returns an error if the response is too large.
func (r *Response) Complete(ctx context.Context, w *render.Writer, start render.Mark, write func()) *request.Error {
	w.Resolve = r.WriteField
	for {
		switch {
		case r.objects.places != nil: // these come first, so that their rows join the batches of the others
			r.readObjects(ctx)
		case r.values.places != nil:
			r.resolveValues(ctx)
			r.passed += r.needed
		case w.Mark() != start:
			return nil
		}
		w.Rewind(start)
		r.needed = 0
		if tooLarge := w.Within(r.set.Schema.Policy.Limits.MaxResponseBytes, write); tooLarge != nil {
			return tooLarge
		}
	}
}

// readObjects reads the rows that are lacking, with one statement for each selection.
func (r *Response) readObjects(ctx context.Context) {
	sets, lacking := r.objects.takeLacking()
	for _, set := range sets {
		objects, err := r.read(ctx, set, lacking[set])
		for i, key := range lacking[set] {
			found := stored{err: err}
			if err == nil {
				found.object = objects[i]
			}
			r.objects.set(set, key, found)
		}
	}
}

func (r *Response) read(ctx context.Context, set *selection.Set, keys []string) ([]string, *request.Error) {
	if err := r.join(); err != nil {
		return nil, r.set.databaseError(ctx, set.Type, err)
	}
	return r.set.Read(ctx, r.session, set, keys, r.vars)
}

// resolveValues calls the resolvers whose values are lacking. The places that select one field with equal arguments share a call.
func (r *Response) resolveValues(ctx context.Context) {
	type call struct {
		resolver *artifact.Resolver
		args     string
	}
	fields, lacking := r.values.takeLacking()
	coercer := input.Coercer{Types: r.set.Schema.GraphQL.Types, Variables: r.vars}
	batches, batchOf := map[call]*batch{}, map[*selection.Field]*batch{}
	for _, f := range fields {
		args, _ := coercer.Arguments(f.Def.Arguments, f.Node.Arguments) // execute reports a bad one
		c := call{f.Resolver, input.Marshal(args)}
		if batches[c] == nil {
			batches[c] = &batch{indexes: map[string]int{}}
		}
		batchOf[f] = batches[c]
		batchOf[f].add(lacking[f])
	}

	for _, f := range fields {
		b := batchOf[f]
		b.wanted = lacking[f]
		all := r.call(context.WithValue(ctx, batchKey{}, b), f)
		items := all.json.Array()
		for i, row := range lacking[f] {
			value := all // unless there are items, the whole call has failed
			if i < len(items) {
				value = all.child(i, items[i]).child(valueField, items[i].Get(valueField))
			}
			r.values.set(f, row, value)
		}
	}
}

// known holds values by their place in the document and a key, and notes those that were asked for but are not there.
type known[Place comparable, Value any] struct {
	values  map[placeAndKey[Place]]*Value // nil for one that is lacking
	places  []Place                       // those of lacking, in the order of the response
	lacking map[Place][]string
}

type placeAndKey[Place comparable] struct {
	place Place
	key   string
}

// get returns a value, or nil if it is lacking.
func (k *known[Place, Value]) get(place Place, key string) *Value {
	value, asked := k.values[placeAndKey[Place]{place, key}]
	if asked {
		return value
	}
	if k.values == nil {
		k.values, k.lacking = map[placeAndKey[Place]]*Value{}, map[Place][]string{}
	}
	k.values[placeAndKey[Place]{place, key}] = nil
	if k.lacking[place] == nil {
		k.places = append(k.places, place)
	}
	k.lacking[place] = append(k.lacking[place], key)
	return nil
}

func (k *known[Place, Value]) set(place Place, key string, value Value) {
	k.values[placeAndKey[Place]{place, key}] = &value
}

// takeLacking returns the places that lack values, and the keys of each. The caller must set those values.
func (k *known[Place, Value]) takeLacking() ([]Place, map[Place][]string) {
	places, lacking := k.places, k.lacking
	k.places, k.lacking = nil, map[Place][]string{}
	return places, lacking
}
