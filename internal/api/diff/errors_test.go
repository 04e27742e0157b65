package diff_test

import (
	"testing"

	"github.com/fraiseql-go/fraiseql/internal/api/diff"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/sql"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

func TestChangesToTypedErrorsAreClassified(t *testing.T) {
	t.Parallel()
	pool := pgtest.Pool(t, sql.MutationResponse(),
		`CREATE FUNCTION fn_pay(status text) RETURNS mutation_response LANGUAGE sql AS 'SELECT mutation_failure(status)'`)
	compile := func(errors, toml string) *artifact.Schema {
		file := gw.Project(t, toml+"\nmutations.pay = { returns = 'JSON', args.status = 'String', errors = ["+errors+"] }")
		schema, err := artifact.Decode(gw.Compile(t, pool, file).Artifact)
		if err != nil {
			t.Fatal(err)
		}
		return schema
	}
	const late = "errors.Late.status = 'conflict:late'"
	none, one := compile("", ""), compile("'Late'", late)

	bothWays(t, none, one,
		"dangerous IMPLEMENTED_INTERFACE_ADDED MutationError; dangerous TYPE_ADDED_TO_UNION PayResult; safe TYPE_ADDED Late; safe TYPE_ADDED MutationFailure",
		"breaking TYPE_REMOVED Late; breaking IMPLEMENTED_INTERFACE_REMOVED MutationError; breaking TYPE_REMOVED MutationFailure; breaking TYPE_REMOVED_FROM_UNION PayResult")
	bothWays(t, compile("", late), one, "dangerous TYPE_ADDED_TO_UNION PayResult", "breaking TYPE_REMOVED_FROM_UNION PayResult")
	bothWays(t, one, compile("'Late'", "errors.Late.status = 'forbidden:late'"), "dangerous ERROR_STATUS_CHANGED Late", "dangerous ERROR_STATUS_CHANGED Late")
	bothWays(t, one, compile("'Late'", "errors.Late.status = 'Duplicate:LATE'"), "", "")
	bothWays(t, one, compile("'Late'", late+"\nerrors.Late.fields.days = 'Int'"), "safe FIELD_ADDED Late.days", "breaking FIELD_REMOVED Late.days")

	changes, _ := diff.Compare(none, one)
	gw.Contains(t, changes, "has the new error Late, which a client without a fragment on MutationError now gets")
}
