package cli

import (
	"bytes"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/api/subgraph"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime"
)

// exporters has, for each value of --format, the function that renders an artifact's schema.
var exporters = map[string]func(artifact []byte) ([]byte, error){
	"sdl":      sdlOf,
	"json":     runtime.Introspect,
	"openapi":  runtime.OpenAPI,
	"proto":    runtime.Proto,
	"subgraph": subgraphOf,
}

func (a *app) schemaCommand() *cobra.Command {
	var format string
	cmd := a.command("schema", "Print the GraphQL schema of a project or an artifact; an artifact needs no database", func(ctx context.Context, file string) error {
		export, ok := exporters[strings.ToLower(format)]
		if !ok {
			return usagef("--format is sdl, json, openapi, proto or subgraph, not %q", format)
		}
		p, err := a.open(file)
		if err != nil {
			return err
		}
		compiled := p.artifact
		if compiled == nil {
			result, err := a.checkOnce(ctx, p, report{})
			if err != nil {
				return err
			}
			compiled = result.Artifact
		}
		text, err := export(compiled)
		if err == nil {
			_, err = fmt.Fprintf(a.stdout, "%s\n", bytes.TrimSuffix(text, []byte("\n")))
		}
		return err
	})
	cmd.Example = `  # Print the SDL of ./fraiseql.toml.
  fraiseql schema

  # Export an artifact's schema as introspection JSON.
  fraiseql schema schema.compiled.json --format json > schema.json`
	formatFlag(cmd, &format, "print the schema as `sdl`, json (an introspection result), openapi (for REST), proto (for gRPC) or subgraph (for federation)",
		"sdl", "json", "openapi", "proto", "subgraph")
	return cmd
}

func subgraphOf(compiled []byte) ([]byte, error) {
	s, err := artifact.Decode(compiled)
	if err != nil {
		return nil, err
	}
	sdl, err := subgraph.SDL(s)
	return []byte(sdl), err
}

func sdlOf(compiled []byte) ([]byte, error) {
	s, err := artifact.Decode(compiled)
	if err != nil {
		return nil, err
	}
	return []byte(s.SDL), nil
}
