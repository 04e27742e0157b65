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
		r.printSuccess(a, "%s is valid", p.file)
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
			return usagef("the artifact's name must end in .json, which is how the other commands recognize an artifact; %s does not", output)
		}
		s, err := a.start(ctx, p, r)
		if err != nil {
			return err
		}
		s.db.close()
		if check {
			r.printSuccess(a, "%s compiles", p.file)
			return nil
		}
		sdl := filepath.Join(filepath.Dir(output), "schema.graphql")
		if err := os.MkdirAll(filepath.Dir(output), 0o755); err != nil {
			return err
		}
		// Write the artifact last, so that the old one stays in place after any failure.
		if err := maybe.WriteFile(sdl, []byte(s.result.SDL), 0o644); err != nil {
			return err
		}
		if err := maybe.WriteFile(output, s.result.Artifact, 0o644); err != nil {
			return err
		}
		r.printSuccess(a, "wrote %s and %s", output, sdl)
		return nil
	})
	r.addFlags(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the artifact to `OUT`; overrides [schema] output")
	_ = cmd.MarkFlagFilename("output", "json") // this fails only if the flag does not exist
	cmd.Flags().BoolVar(&check, "check", false, "only check that the project compiles, and write nothing")
	return cmd
}
