package tomldecl

import (
	"github.com/fraiseql-go/fraiseql/internal/config"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
)

// readResolvers reads the file that declares the project's Go resolvers, if there is one.
func (r reader) readResolvers(cfg *config.Config) {
	n := cfg.Doc.Get("schema").Get("resolvers")
	path := n.Text("")
	if path == "" {
		return
	}
	sdl, err := textfile.Read(cfg.Path(path))
	if err != nil {
		n.Bad("%s: %v", n.Path, err).Fix("name a file in GraphQL's schema language, as in resolvers = \"resolvers.graphql\"")
		return
	}
	r.ResolverFile, r.ResolverSDL = cfg.Path(path), string(sdl)
}
