package cli

import (
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

var invocation = regexp.MustCompile(`(?m)^  (?:[^#\n]*(?:\||&&) )?fraiseql ([^|>&#\n]*)`)

func TestEachCommandHasExamplesThatParse(t *testing.T) {
	t.Parallel()
	newRoot := (&app{stdout: io.Discard, stderr: io.Discard}).rootCommand
	for _, cmd := range append([]*cobra.Command{newRoot()}, newRoot().Commands()...) {
		lines := invocation.FindAllStringSubmatch(cmd.Example, -1)
		if lines == nil {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for _, line := range lines {
			found, args, err := newRoot().Find(strings.Fields(line[1]))
			if err == nil {
				err = found.ParseFlags(args)
			}
			if err == nil {
				err = found.ValidateArgs(found.Flags().Args())
			}
			if err == nil && found.PreRunE != nil {
				err = found.PreRunE(found, nil)
			}
			if err != nil || !found.Runnable() || found.HasSubCommands() {
				t.Errorf("fraiseql %s: %v", line[1], err)
			}
		}
	}
}
