package cli

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// A report has the flags that decide how diagnostics are printed, and whether warnings fail the command.
type report struct {
	strict bool
	format string
	scopes bool // the notes of whom a change reaches are printed too; there is one for nearly every source
}

func (r *report) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&r.strict, "strict", false, "fail on warnings too")
	formatFlag(cmd, &r.format, "print diagnostics as `text` to standard error, or as json to standard output", "text", "json")
	cmd.PreRunE = func(*cobra.Command, []string) error { return textOrJSON(&r.format) }
}

// print prints the diagnostics. It returns errReported if one is an error, or with strict if one is a warning.
func (r report) print(a *app, diagnostics []compiler.Diagnostic) error {
	if !r.scopes {
		diagnostics = slices.DeleteFunc(slices.Clone(diagnostics), func(d compiler.Diagnostic) bool {
			return d.Code == string(diag.Scoped) || d.Code == string(diag.Unscoped)
		})
	}
	count := map[compiler.Severity]int{}
	for _, d := range diagnostics {
		count[d.Severity]++
	}
	ok := count[compiler.Error] == 0 && (!r.strict || count[compiler.Warning] == 0)

	if r.format == "json" {
		if err := writeJSON(a.stdout, map[string]any{"ok": ok, "diagnostics": append([]compiler.Diagnostic{}, diagnostics...)}); err != nil {
			return err
		}
	} else {
		paint := painterFor(a.stderr)
		for _, d := range diagnostics {
			d.Severity = compiler.Severity(paint(string(d.Severity)))
			fmt.Fprintln(a.stderr, d)
		}
		if !ok {
			fmt.Fprintf(a.stderr, "fraiseql: %s and %s\n", plural(count[compiler.Error], "error"), plural(count[compiler.Warning], "warning"))
		}
	}
	if !ok {
		return errReported
	}
	return nil
}

// printSuccess prints a message, unless the output is JSON.
func (r report) printSuccess(a *app, format string, args ...any) {
	if r.format != "json" {
		fmt.Fprintf(a.stdout, format+"\n", args...)
	}
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
