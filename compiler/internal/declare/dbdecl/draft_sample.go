package dbdecl

import (
	"context"
	"strconv"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler/internal/pg/shape"
)

// sample returns the shape of a view's data in up to 100 rows. If reading the view fails or is slow, the shape has no keys.
func (d *drafter) sample(ctx context.Context, v *view) (*shape.Shape, error) {
	sh := &shape.Shape{Kinds: shape.Object, Keys: map[string]*shape.Shape{}}
	texts, _, err := d.catalog.Try(ctx, d.catalog.Role, "SELECT data::text FROM "+v.SQL+" WHERE data IS NOT NULL LIMIT 100")
	for _, text := range texts {
		widen(sh, gjson.Parse(text), 0)
	}
	return sh, err
}

// widen changes sh so that it also describes value.
func widen(sh *shape.Shape, value gjson.Result, depth int) {
	const maxDepth = 8
	first := sh.Kinds == 0
	kind, typ := classify(value)
	sh.Kinds |= kind
	switch {
	case kind == 0:
	case first:
		sh.Type = typ
	case sh.Kinds == shape.Number && sh.Type != typ:
		sh.Type = pgtype.NumericOID
	case sh.Type != typ:
		sh.Type = 0
	}
	if value.Type != gjson.JSON || depth == maxDepth {
		return
	}
	if sh.Keys == nil {
		sh.Keys = map[string]*shape.Shape{}
	}
	for key, item := range value.ForEach {
		inner := sh.Elem
		if kind == shape.Object {
			inner = sh.Keys[key.Str]
		}
		if inner == nil {
			inner = &shape.Shape{}
		}
		widen(inner, item, depth+1)
		if kind == shape.Object {
			sh.Keys[key.Str] = inner
		} else {
			sh.Elem = inner
		}
	}
}

// classify returns the kind of a JSON value and, for a scalar, the OID of the SQL type that it was probably built from.
func classify(value gjson.Result) (shape.Kind, uint32) {
	isTime := func(layout string) bool {
		_, err := time.Parse(layout, value.Str)
		return err == nil
	}
	switch {
	case value.Type == gjson.Null:
		return 0, 0
	case value.IsObject():
		return shape.Object, 0
	case value.IsArray():
		return shape.Array, 0
	case value.IsBool():
		return shape.Boolean, pgtype.BoolOID
	case value.Type == gjson.Number:
		if _, err := strconv.ParseInt(value.Raw, 10, 32); err == nil {
			return shape.Number, pgtype.Int4OID
		}
		return shape.Number, pgtype.NumericOID
	case isTime(time.RFC3339):
		return shape.String, pgtype.TimestamptzOID
	case isTime(time.DateOnly):
		return shape.String, pgtype.DateOID
	case len(value.Str) == len(uuid.Nil.String()) && uuid.Validate(value.Str) == nil:
		return shape.String, pgtype.UUIDOID
	}
	return shape.String, pgtype.TextOID
}
