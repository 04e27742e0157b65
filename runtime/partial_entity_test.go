package runtime_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestANullableFieldThatAFunctionOmitsIsReadFromTheSource(t *testing.T) {
	t.Parallel()
	g := gw.New(t, `
		types.Book = { sql_source = "v_book", fields = { id = "ID!", title = "String", blurb = "String" } }
		mutations.retitle = { returns = "Book", cascade = true }
		mutations.peek.returns = "Book"`, `
		CREATE VIEW v_book AS SELECT 1 AS id, '{"id": 1, "title": "Stored", "blurb": "Kept"}'::jsonb AS data;
		CREATE FUNCTION fn_peek() RETURNS jsonb LANGUAGE sql RETURN '{"id": 1, "title": "Given"}'::jsonb;
		CREATE FUNCTION fn_retitle() RETURNS mutation_response LANGUAGE sql
		RETURN mutation_success('', 1, fn_peek(), cascade => cascade_updated('Book', 1, fn_peek()))`)
	const book = `{"title": "Given", "blurb": "Kept"}`
	gw.Data(t, g.Do(t, `mutation { peek { title blurb } }`), `{"peek": `+book+`}`)
	gw.Equal(t, g.Do(t, `mutation { retitle { ... on RetitleSuccess { book { title blurb } } } }`), "data.retitle.book", book)
	gw.Equal(t, g.Do(t, `mutation { retitle { ... on RetitleSuccess { cascade { updated { entity { ... on Book { title blurb } } } } } } }`),
		"data.retitle.cascade.updated.0.entity", book)
}
