package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2/maybe"
	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/compiler"
)

// A report is how diagnostics are printed and judged.
type report struct {
	strict bool
	format string
}

func (r *report) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&r.strict, "strict", false, "fail on warnings too")
	formatFlag(cmd, &r.format, "print diagnostics as `text` to standard error, or as json to standard output", "text", "json")
	cmd.PreRunE = func(*cobra.Command, []string) error { return textOrJSON(&r.format) }
}

// print returns errReported if the diagnostics amount to a failure.
func (r report) print(a *app, diagnostics []compiler.Diagnostic) error {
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

func (r report) say(a *app, format string, args ...any) {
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

func (a *app) validateCommand() *cobra.Command {
	var r report
	cmd := a.command("validate", "Check a project, or a compiled .json artifact, against the database", func(ctx context.Context, file string) error {
		p, err := a.open(file)
		if err != nil {
			return err
		}
		s, err := a.start(ctx, p, r)
		if err != nil {
			return err
		}
		s.db.close()
		r.say(a, "%s is valid", p.file)
		return nil
	})
	r.addFlags(cmd)
	return cmd
}

func (a *app) compileCommand() *cobra.Command {
	var (
		r      report
		output string
		check  bool
	)
	cmd := a.command("compile", "Validate a project, then write its artifact and schema.graphql", func(ctx context.Context, file string) error {
		p, err := a.open(file)
		if err != nil {
			return err
		}
		output = cmp.Or(output, p.config.Output)
		switch {
		case p.artifact != nil:
			return usagef("%s is compiled already; name the project's TOML file", p.file)
		case !strings.EqualFold(filepath.Ext(output), ".json"):
			return usagef("the artifact's name must end in .json, by which the other commands know it; %s does not", output)
		}
		s, err := a.start(ctx, p, r)
		if err != nil {
			return err
		}
		s.db.close()
		if check {
			r.say(a, "%s compiles", p.file)
			return nil
		}
		sdl := filepath.Join(filepath.Dir(output), "schema.graphql")
		if err := os.MkdirAll(filepath.Dir(output), 0o755); err != nil {
			return err
		}
		// The artifact goes last, so that no failure leaves the old one replaced.
		if err := maybe.WriteFile(sdl, []byte(s.result.SDL), 0o644); err != nil {
			return err
		}
		if err := maybe.WriteFile(output, s.result.Artifact, 0o644); err != nil {
			return err
		}
		r.say(a, "wrote %s and %s", output, sdl)
		return nil
	})
	r.addFlags(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the artifact to `OUT`; overrides [schema] output")
	_ = cmd.MarkFlagFilename("output", "json") // which fails only for a missing flag
	cmd.Flags().BoolVar(&check, "check", false, "write nothing")
	return cmd
}
