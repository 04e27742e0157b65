package sdl

import (
	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/diag"
)

// addResolvers appends the fields and types of the project's Go resolvers to the finished SDL. It waits until the project has no
// other error, because a type that was left out for one would look like a mistake in the resolvers' file.
func (g *generator) addResolvers() {
	if g.ResolverFile != "" && g.Findings.Count(diag.Error) == 0 {
		resolversdl.Add(&g.Schema, g.ResolverFile, g.ResolverSDL, g.Findings)
	}
}
