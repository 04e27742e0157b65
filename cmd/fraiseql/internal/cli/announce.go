package cli

import (
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
)

// announce prints the server's address, and a request to try.
func (a *app) announce(p *project, db *database, origin string, settings config.Serving) {
	url := origin + strings.TrimPrefix(settings.Routes.GraphQL, "-")
	fmt.Fprintf(a.stdout, "Serving %s at %s\n", p.file, url)
	if settings.LogJSON || url == origin {
		return
	}
	query := sampleQuery(p.declared)
	if query == "" {
		return
	}
	fmt.Fprintf(a.stdout, "Try:\n  curl -s %s -H 'Content-Type: application/json' -d '{\"query\": \"%s\"}'\n", url, query)
	if a.servesGraphiQL(settings, db) {
		fmt.Fprintf(a.stdout, "or open GraphiQL at %s%s\n", origin, settings.Routes.GraphiQL)
	}
}

// sampleQuery returns a query on the type with the most fields, or "" if the server would refuse an anonymous, untrusted
// query.
func sampleQuery(s *artifact.Schema) string {
	query, mostFields := "{ __typename }", 0
	auth := s.Policy.Auth
	if s.Policy.Requests.Trusted != nil || auth != nil && auth.AnonymousRole == "" {
		return ""
	}
	objects := s.Index().Types
	for _, t := range s.Types {
		var leaves []string
		for _, f := range t.Fields {
			if objects[f.Type.Named()] == nil {
				leaves = append(leaves, f.Name)
			}
		}
		if t.Source != nil && t.Source.List != "" && leaves != nil && len(t.Fields) > mostFields {
			query = fmt.Sprintf("{ %s(limit: %d) { %s } }", t.Source.List, min(3, s.Policy.Limits.MaxRows), strings.Join(leaves[:min(2, len(leaves))], " "))
			mostFields = len(t.Fields)
		}
	}
	return query
}
