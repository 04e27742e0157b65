package compiler_test

import (
	"fmt"
	"testing"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

// Without the error, `fraiseql migrate up` would take the project for one that needs no triggers, and remove them.
func TestCaptureSQLReportsAMistakeThatMayHideTheNeedForTriggers(t *testing.T) {
	t.Parallel()
	for project, want := range map[string]string{
		`types.A = { sql_source = "v_a", projecton = true, fields.id = "ID!" }`: "FQ102",
		`mutations.m = { returns = "Boolean", cascade = "atuo" }`:               "FQ103",
	} {
		script, diagnostics, err := compiler.CaptureSQL(t.Context(), nil, gatewaytest.Project(t, project))
		if script != "" || err != nil {
			t.Errorf("%s: got %v and the script %.100s", project, err, script)
		}
		gatewaytest.Contains(t, fmt.Sprint(diagnostics), "error "+want)
	}
}
