package resolvers

import (
	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/plan/selection"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// This file writes resolvers' results into a response.

// WriteRoot writes the value of a root field whose resolver has run.
func (r *Response) WriteRoot(w *render.Writer, f *selection.Field) render.Result {
	declared := *f.Def.Type
	declared.NonNull = declared.NonNull || f.Resolver.NonNull // the schema shows every mutation as nullable
	return r.write(w, f, &declared, r.roots[f])
}

// WriteField is the value for [render.Writer.Resolve].
func (r *Response) WriteField(w *render.Writer, f *selection.Field, needs string) render.Result {
	var row render.Writer
	row.StoredObject(f.Needs, needs)
	if row.Errors != nil {
		err := row.Errors[0]
		err.Path = nil // it leads to a field that the client did not select
		return w.Fail(f, err)
	}
	value := r.values.get(f, string(row.Buf))
	if value != nil {
		return r.write(w, f, f.Def.Type, *value)
	}
	r.needed += len(needs)
	if r.passed+r.needed > r.set.Schema.Policy.Limits.MaxResponseBytes {
		return w.StoredObject(f.Needs, render.TooLarge)
	}
	return r.writeLacking(w, f)
}

// writeLacking holds the place of a value that is not known yet.
func (r *Response) writeLacking(w *render.Writer, f *selection.Field) render.Result {
	if r.released { // Complete gave up on a response that was too large, and a null would now reach the client
		return w.Fail(f, render.Overflow(r.set.Schema.Policy.Limits.MaxResponseBytes))
	}
	return w.Raw("null")
}

// write writes a result of the field f as type t.
func (r *Response) write(w *render.Writer, f *selection.Field, t *ast.Type, value result) render.Result {
	switch {
	case value.json.Type == gjson.Null && value.errs != nil:
		for _, err := range value.errs {
			w.Fail(f, err)
		}
		return render.Failed
	case value.json.Type == gjson.Null && t.NonNull: // graph-gophers does not check what a scalar marshals to
		return w.Fail(f, request.Errorf(status.Internal.Code, "%s is %s, but its resolver returned null", f.Name, f.Def.Type))
	case value.json.Type == gjson.Null:
		return w.Raw("null")
	case t.Elem != nil:
		return r.writeList(w, f, t, value)
	case f.Leaf != nil:
		return r.writeLeaf(w, f, value.json)
	}

	set := selectionOn(f, value.json)
	if r.set.Schema.Types[set.Type] == nil {
		return w.Object(set, func(_ int, sub *selection.Field) render.Result {
			return r.write(w, sub, sub.Def.Type, value.child(sub.Alias, value.json.Get(aliasPrefix+sub.Alias)))
		})
	}
	row := r.referred(set, value.json)
	switch {
	case row == nil:
		return r.writeLacking(w, f)
	case row.err != nil:
		return w.Fail(f, row.err)
	case row.object == render.SeveralRows:
		return w.Fail(f, request.Errorf(request.CodeInvalidData, "several rows of %s have this key; make the key unique", set.Type))
	case row.object != "":
		return w.StoredObject(set, row.object)
	case t.NonNull:
		return w.Fail(f, request.Errorf(status.NotFound.Code, "%s is %s, but you can read no such %s", f.Name, t, set.Type))
	}
	return w.Raw("null")
}

// writeList writes a list. If its items cannot be null, it leaves out the rows that the caller cannot read, as a policy would.
func (r *Response) writeList(w *render.Writer, f *selection.Field, t *ast.Type, value result) render.Result {
	items := value.json.Array()
	maxRows, rows := r.set.Schema.Policy.Limits.MaxRows, 0
	for _, item := range items {
		if f.Leaf == nil && item.Get(refField).Exists() {
			rows++
		}
	}
	if rows > maxRows {
		return w.Fail(f, request.Errorf(request.CodeLimitExceeded,
			"the resolver of %s returned more than the %d rows that one list may hold; have it return fewer, or raise [limits] max_rows", f.Name, maxRows))
	}
	list := w.List(t)
	for i, item := range items {
		if rows > 0 && t.Elem.NonNull && item.Get(refField).Exists() {
			row := r.referred(selectionOn(f, item), item)
			if row != nil && *row == (stored{}) {
				continue
			}
		}
		if !list.Add(r.write(w, f, t.Elem, value.child(i, item))) {
			break
		}
	}
	return list.End()
}

// selectionOn returns what f selects on an object of a result.
func selectionOn(f *selection.Field, object gjson.Result) *selection.Set {
	if f.Sub != nil {
		return f.Sub
	}
	return f.On(object.Get("__typename").Str)
}

// referred returns the row that an object of a compiled type refers to, or nil if that has not been read yet.
func (r *Response) referred(set *selection.Set, ref gjson.Result) *stored {
	if !r.set.Schema.Declared.Allows(r.session.Role, set.Type) { // a member of a union, which package access lets pass
		return &stored{}
	}
	return r.objects.get(set, ref.Get(refField).Str)
}
