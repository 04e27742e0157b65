package cli

import (
	"strings"

	"github.com/spf13/cobra"
)

// examples are by command, for its help.
var examples = map[string]string{
	"fraiseql": `
# Develop: serve ./fraiseql.toml, and load each change.
fraiseql run --watch

# Release: compile, check that no client breaks, and serve the artifact.
fraiseql compile
fraiseql diff deployed.json schema.compiled.json
fraiseql run schema.compiled.json --bind 0.0.0.0`,

	"fraiseql validate": `
# Check ./fraiseql.toml, and fail on warnings too.
fraiseql validate --strict

# Check that an artifact still fits a database, as after a migration.
fraiseql validate schema.compiled.json --database "$STAGING_URL"

# Give the findings to another program.
fraiseql validate --format json`,

	"fraiseql compile": `
# Write schema.compiled.json and schema.graphql.
fraiseql compile

# Write both into another folder.
fraiseql compile api/fraiseql.toml -o dist/schema.compiled.json

# In CI: write nothing, and fail on warnings too.
fraiseql compile --check --strict`,

	"fraiseql run": `
# Develop: serve ./fraiseql.toml and GraphiQL, and load each change.
fraiseql run --watch

# In production: serve an artifact on every interface, from the database at DATABASE_URL.
fraiseql run schema.compiled.json --bind 0.0.0.0 --port 8080`,

	"fraiseql schema": `
# Print the SDL of ./fraiseql.toml.
fraiseql schema

# Export an artifact's schema as introspection JSON.
fraiseql schema schema.compiled.json --format json > schema.json`,

	"fraiseql sql": `
# Apply it.
fraiseql sql | psql "$DATABASE_URL" -v ON_ERROR_STOP=1

# Keep it for a migration tool of your own.
fraiseql sql > fraiseql.sql`,

	"fraiseql diff": `
# Compare what is deployed with what is about to be.
fraiseql diff deployed.json schema.compiled.json

# Compare with the artifact on another branch.
git show main:schema.compiled.json | fraiseql diff - schema.compiled.json

# Give the changes to another program, and fail on dangerous ones too.
fraiseql diff deployed.json schema.compiled.json --format json --strict`,

	"fraiseql version": `
fraiseql version
fraiseql version --format json`,

	"fraiseql completion": `
# For good; the help of each shell says more.
fraiseql completion bash > ~/.local/share/bash-completion/completions/fraiseql
fraiseql completion zsh > "${fpath[1]}/_fraiseql"
fraiseql completion fish > ~/.config/fish/completions/fraiseql.fish`,
}

func addExamples(cmd *cobra.Command) {
	if text, ok := examples[cmd.CommandPath()]; ok {
		cmd.Example = strings.ReplaceAll(strings.ReplaceAll(text, "\n", "\n  "), "\n  \n", "\n\n")[1:]
	}
	for _, sub := range cmd.Commands() {
		addExamples(sub)
	}
}
