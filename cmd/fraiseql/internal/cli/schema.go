package cli

import (
	"bytes"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/runtime"
)

func (a *app) schemaCommand() *cobra.Command {
	var format string
	cmd := a.command("schema", "Print the GraphQL schema of a project, or of an artifact, which needs no database", func(ctx context.Context, file string) error {
		export, ok := map[string]func([]byte) ([]byte, error){"sdl": sdlOf, "json": runtime.Introspect, "openapi": runtime.OpenAPI, "proto": runtime.Proto}[strings.ToLower(format)]
		if !ok {
			return usagef("--format is sdl, json, openapi or proto, not %q", format)
		}
		p, err := a.open(file)
		if err != nil {
			return err
		}
		compiled := p.artifact
		if compiled == nil {
			s, err := a.start(ctx, p, report{})
			if err != nil {
				return err
			}
			s.db.close()
			compiled = s.result.Artifact
		}
		text, err := export(compiled)
		if err == nil {
			_, err = fmt.Fprintf(a.stdout, "%s\n", bytes.TrimSuffix(text, []byte("\n")))
		}
		return err
	})
	formatFlag(cmd, &format, "print it as `sdl`; as json, the answer to an introspection query; as openapi, for REST; or as proto, for gRPC", "sdl", "json", "openapi", "proto")
	return cmd
}

func sdlOf(compiled []byte) ([]byte, error) {
	s, err := artifact.Decode(compiled)
	if err != nil {
		return nil, err
	}
	return []byte(s.SDL), nil
}
