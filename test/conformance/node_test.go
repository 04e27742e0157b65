package conformance_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
	"github.com/fraiseql-go/fraiseql/test/pgtest"
)

// node runs a script with input as JSON on its standard input, and decodes what it prints.
func node[T any](t *testing.T, script string, input map[string]any) (output T) {
	t.Helper()
	const install = "run `npm ci --prefix test/conformance`"
	if _, err := exec.LookPath("node"); err != nil {
		pgtest.Missing(t, "node: install Node 20 or later, then "+install)
	}
	if _, err := os.Stat("node_modules"); err != nil {
		pgtest.Missing(t, "node_modules: "+install)
	}
	// Reading these files makes go test run again when they change, instead of reusing a cached pass.
	for _, file := range []string{script, "stdio.mjs", "package-lock.json"} {
		gatewaytest.ReadFile(t, file)
	}

	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "node", script)
	cmd.Stdin, cmd.Stderr = strings.NewReader(marshal(input)), &stderr
	stdout, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(stdout, &output)
	}
	if err != nil {
		t.Fatalf("%s: %v\n%s", script, err, &stderr)
	}
	return output
}
