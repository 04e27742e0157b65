package query

import (
	"context"
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime/internal/render"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// A rowReader is a *postgres.Rows, or a copy of its rows.
type rowReader interface {
	Next() bool
	Values() [][]byte
	ValuesAsJSON(columns []int) [][]byte
}

// writeRows writes a root field's value from the rows of its statement.
func (r *Reader) writeRows(ctx context.Context, w *render.Writer, f *field, rows rowReader) render.Result {
	if f.callsFunction() {
		w.Function = f.Operation.Call.Function
		defer func() { w.Function = "" }()
	}
	// A function that returns an array gives its whole list in one row.
	rowPerItem := f.Field.Def.Type.Elem != nil && f.representations == nil && (f.Select != nil || f.Operation.Call.Result == artifact.SetOfValues)
	if rowPerItem {
		return r.writeList(ctx, w, f, rows)
	}
	return r.writeSingle(ctx, w, f, rows)
}

// writeSingle writes a field whose statement should return at most one row.
func (r *Reader) writeSingle(ctx context.Context, w *render.Writer, f *field, rows rowReader) render.Result {
	name, typ := f.Field.Name, f.Field.Def.Type
	if !rows.Next() {
		return w.Value(f.Field, typ, "")
	}
	start := w.Mark()
	result := r.writeRow(ctx, w, f, typ, rows)
	if !rows.Next() {
		return result
	}
	w.Rewind(start)
	switch {
	case f.Operation == nil:
		return w.Fail(f.Field, request.Errorf(request.CodeInvalidData, "%s is %s, but several rows have this key; make the key unique", name, typ))
	case f.Select != nil:
		return w.Fail(f.Field, request.Errorf(request.CodeInvalidData, "%s is %s, but several rows match its arguments", name, typ))
	}
	return w.Fail(f.Field, request.Errorf(request.CodeInvalidData, "%s is %s, but %s returned more than one row", name, typ, w.Function))
}

// writeList writes a list with an item for each row.
func (r *Reader) writeList(ctx context.Context, w *render.Writer, f *field, rows rowReader) render.Result {
	typ, maxRows := f.Field.Def.Type, r.Schema.Policy.Limits.MaxRows
	start := w.Mark()
	list := w.List(typ)
	for written := 0; rows.Next(); written++ {
		if f.statement.WholeList && written == maxRows {
			w.Rewind(start)
			return w.TooManyRows(f.Field, strconv.Itoa(maxRows))
		}
		if !list.Add(r.writeRow(ctx, w, f, typ.Elem, rows)) {
			break
		}
	}
	return list.End()
}

// writeRow writes the current row as a value of type typ.
func (r *Reader) writeRow(ctx context.Context, w *render.Writer, f *field, typ *ast.Type, rows rowReader) render.Result {
	row := rows.Values()
	switch {
	case !w.Receive(row):
		return render.Failed
	case f.isLogin() && row[0] != nil:
		token, err := r.Sign(string(row[0]))
		if err != nil {
			return w.Fail(f.Field, r.clientError(ctx, f, err))
		}
		return w.Computed(f.Field, typ, token)
	case f.representations != nil:
		return writeEntities(w, f, string(row[0]))
	case f.Node:
		return w.StoredObject(f.set, string(row[0]))
	case f.Select != nil && f.Select.Layout != nil:
		return w.Row(f.Field.Sub, f.Select.Layout, rows.ValuesAsJSON(f.statement.Bare))
	}
	return w.Value(f.Field, typ, string(row[0]))
}
