package cli

import (
	"fmt"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config"
)

// announce says where the server is, and how to try it.
func (a *app) announce(s *session, origin string, settings config.Serving) {
	url := origin + strings.TrimPrefix(settings.Routes.GraphQL, "-")
	fmt.Fprintf(a.stdout, "Serving %s at %s\n", s.file, url)
	if settings.LogJSON || url == origin {
		return
	}
	query := firstQuery(s.declared)
	if query == "" {
		return
	}
	fmt.Fprintf(a.stdout, "Try:\n  curl -s %s -H 'Content-Type: application/json' -d '{\"query\": \"%s\"}'\n", url, query)
	if a.servesGraphiQL(settings, s.db) {
		fmt.Fprintf(a.stdout, "or open GraphiQL at %s%s\n", origin, settings.Routes.GraphiQL)
	}
}

// firstQuery returns a query that shows something of the schema, or "" if any would be refused.
func firstQuery(s *artifact.Schema) string {
	query, richest := "{ __typename }", 0
	if auth := s.Policy.Auth; s.Policy.Requests.Trusted != nil || auth != nil && auth.AnonymousRole == "" {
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
		if t.Source != nil && t.Source.List != "" && leaves != nil && len(t.Fields) > richest {
			query = fmt.Sprintf("{ %s(limit: %d) { %s } }", t.Source.List, min(3, s.Policy.Limits.MaxRows), strings.Join(leaves[:min(2, len(leaves))], " "))
			richest = len(t.Fields)
		}
	}
	return query
}
