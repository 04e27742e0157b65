package cli

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2/maybe"
	"github.com/spf13/cobra"
)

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
