package diff_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

func TestAFieldThatIsComparedOrPrintedDifferentlyIsDangerous(t *testing.T) {
	t.Parallel()
	const changed = "dangerous BINDING_CHANGED T.a"
	schema := func(as artifact.SQLType, zoned bool) *artifact.Schema {
		field := &artifact.Field{Name: "a", Type: "String", Nested: &as, Zoned: zoned}
		return &artifact.Schema{SDL: "type T { a: String }", Types: []*artifact.Type{{Name: "T", Fields: []*artifact.Field{field}}}}
	}
	text := artifact.SQLType{Cast: "pg_catalog.text", Base: "text"}
	bothWays(t, schema(text, false), schema(artifact.SQLType{Cast: "pg_catalog.interval", Base: "interval"}, false), changed, changed)
	bothWays(t, schema(text, false), schema(artifact.SQLType{Cast: text.Cast, Base: text.Base, Collation: "public.german"}, false), changed, changed)
	bothWays(t, schema(text, false), schema(text, true), changed, changed)
	bothWays(t, schema(artifact.SQLType{Cast: "pg_catalog.int4", Base: "int4"}, false), schema(artifact.SQLType{Cast: "pg_catalog.int8", Base: "int8"}, false), "", "")
}
