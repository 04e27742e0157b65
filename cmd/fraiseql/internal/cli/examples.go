package cli

import (
	"strings"

	"github.com/spf13/cobra"
)

// examples has the examples that each command's help shows.
var examples = map[string]string{
	"fraiseql": `
# In development: serve ./fraiseql.toml, and reload on each change.
fraiseql run --watch

# For a release: compile, check that no client breaks, and serve the artifact.
fraiseql compile
fraiseql diff deployed.json schema.compiled.json
fraiseql run schema.compiled.json --bind 0.0.0.0`,

	"fraiseql validate": `
# Check ./fraiseql.toml, and fail on warnings too.
fraiseql validate --strict

# Check that an artifact still fits a database, for example after a migration.
fraiseql validate schema.compiled.json --database "$STAGING_URL"

# Print the diagnostics as JSON, for another program to read.
fraiseql validate --format json`,

	"fraiseql compile": `
# Write schema.compiled.json and schema.graphql.
fraiseql compile

# Write both into another folder.
fraiseql compile api/fraiseql.toml -o dist/schema.compiled.json

# In CI: write nothing, and fail on warnings too.
fraiseql compile --check --strict`,

	"fraiseql run": `
# In development: serve ./fraiseql.toml and GraphiQL, and reload on each change.
fraiseql run --watch

# In production: serve an artifact on every interface, from the database at DATABASE_URL.
fraiseql run schema.compiled.json --bind 0.0.0.0 --port 8080`,

	"fraiseql schema": `
# Print the SDL of ./fraiseql.toml.
fraiseql schema

# Export an artifact's schema as introspection JSON.
fraiseql schema schema.compiled.json --format json > schema.json`,

	"fraiseql sql": `
# Apply the SQL with psql.
fraiseql sql | psql "$DATABASE_URL" -v ON_ERROR_STOP=1

# Save the SQL for another migration tool.
fraiseql sql > fraiseql.sql`,

	"fraiseql diff": `
# Compare the deployed artifact with the next one.
fraiseql diff deployed.json schema.compiled.json

# Compare with the artifact on another branch.
git show main:schema.compiled.json | fraiseql diff - schema.compiled.json

# Print the changes as JSON, and fail on dangerous ones too.
fraiseql diff deployed.json schema.compiled.json --format json --strict`,

	"fraiseql version": `
fraiseql version
fraiseql version --format json`,

	"fraiseql completion": `
# Install the script permanently. "fraiseql completion SHELL --help" has the details.
fraiseql completion bash > ~/.local/share/bash-completion/completions/fraiseql
fraiseql completion zsh > "${fpath[1]}/_fraiseql"
fraiseql completion fish > ~/.config/fish/completions/fraiseql.fish`,
}

func addExamples(cmd *cobra.Command) {
	if text, ok := examples[cmd.CommandPath()]; ok {
		indented := strings.ReplaceAll(text, "\n", "\n  ")
		indented = strings.ReplaceAll(indented, "\n  \n", "\n\n") // blank lines stay empty
		cmd.Example = strings.TrimPrefix(indented, "\n")
	}
	for _, sub := range cmd.Commands() {
		addExamples(sub)
	}
}
