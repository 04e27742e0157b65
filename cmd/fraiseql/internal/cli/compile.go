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
	r := report{scopes: true}
	cmd := a.command("validate", "Check a project, or a compiled .json artifact, against the database", func(ctx context.Context, file string) error {
		p, err := a.open(file)
		if err != nil {
			return err
		}
		if _, err := a.checkOnce(ctx, p, r); err != nil {
			return err
		}
		r.printSuccess(a, "%s is valid", p.file)
		return nil
	})
	cmd.Example = `  # Check ./fraiseql.toml, and fail on warnings too.
  fraiseql validate --strict

  # Check that an artifact still fits a database, for example after a migration.
  fraiseql validate schema.compiled.json --database "$STAGING_URL"

  # Print the diagnostics as JSON, for another program to read.
  fraiseql validate --format json`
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
		result, err := a.checkOnce(ctx, p, r)
		if err != nil {
			return err
		}
		if check {
			r.printSuccess(a, "%s compiles", p.file)
			return nil
		}
		sdl := filepath.Join(filepath.Dir(output), "schema.graphql")
		if err := os.MkdirAll(filepath.Dir(output), 0o755); err != nil {
			return err
		}
		// Write the artifact last, so that the old one stays in place after any failure.
		if err := maybe.WriteFile(sdl, []byte(result.SDL), 0o644); err != nil {
			return err
		}
		if err := maybe.WriteFile(output, result.Artifact, 0o644); err != nil {
			return err
		}
		r.printSuccess(a, "wrote %s and %s", output, sdl)
		return nil
	})
	cmd.Example = `  # Write schema.compiled.json and schema.graphql.
  fraiseql compile

  # Write both into another folder.
  fraiseql compile api/fraiseql.toml -o dist/schema.compiled.json

  # In CI: write nothing, and fail on warnings too.
  fraiseql compile --check --strict`
	r.addFlags(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "write the artifact to `OUT`; overrides [schema] output")
	_ = cmd.MarkFlagFilename("output", "json") // this fails only if the flag does not exist
	cmd.Flags().BoolVar(&check, "check", false, "only check that the project compiles, and write nothing")
	return cmd
}
