package cli_test

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// onTerminal runs fraiseql with one of its outputs on a pseudo-terminal, and returns all that it printed.
func onTerminal(t *testing.T, output, env string, args ...string) string {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)
	defer screen.Close()
	check(unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	n, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	check(err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", n), os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)

	var piped strings.Builder
	cmd := exec.CommandContext(t.Context(), "fraiseql", args...)
	cmd.Env = append(os.Environ(), "TERM=xterm", "NO_COLOR=", env)
	cmd.Stdout, cmd.Stderr = terminal, &piped
	if output == "stderr" {
		cmd.Stdout, cmd.Stderr = &piped, terminal
	}
	check(cmd.Start())
	terminal.Close()
	shown, _ := io.ReadAll(screen) // the read ends with EIO
	if code := exitCode(cmd.Wait()); code != 1 {
		t.Errorf("exit code %d", code)
	}
	return string(shown) + piped.String()
}

func TestColourIsUsedOnlyOnATerminalThatAllowsIt(t *testing.T) {
	t.Parallel()
	broken := filepath.Join(t.TempDir(), "broken.toml")
	if err := os.WriteFile(broken, []byte("[types"), 0o600); err != nil {
		t.Fatal(err)
	}
	validate := []string{"validate", broken}
	diff := []string{"diff", "../../../../runtime/testdata/feed1/schema.compiled.json", "../../../../runtime/testdata/capture1/schema.compiled.json"}
	for _, c := range []struct {
		terminal, env string
		args          []string
		want          string
	}{
		{"stderr", "TERM=xterm", validate, ": \x1b[1;31merror\x1b[0m FQ101"},
		{"stderr", "NO_COLOR=1", validate, ": error FQ101"},
		{"stderr", "TERM=dumb", validate, ": error FQ101"},
		{"stdout", "TERM=xterm", validate, ": error FQ101"},
		{"stdout", "TERM=xterm", diff, "\x1b[1;31mbreaking\x1b[0m   "},
		{"stderr", "TERM=xterm", diff, "breaking   "},
		{"stdout", "TERM=xterm", append(diff, "--format=json"), `"severity": "breaking"`},
	} {
		got := onTerminal(t, c.terminal, c.env, c.args...)
		if !strings.Contains(got, c.want) || strings.Contains(got, "\x1b") != strings.Contains(c.want, "\x1b") {
			t.Errorf("%v with %s on a terminal and %s:\n%q", c.args, c.terminal, c.env, got)
		}
	}
}
