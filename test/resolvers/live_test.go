package resolvers_test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestTheCacheKeepsNoValueOfAResolver(t *testing.T) {
	s := newShop(t)
	// First wait until the cache is in use.
	opts := s.options()
	opts.Metrics = prometheus.NewRegistry()
	g := s.With(t, opts)
	gw.Eventually(t, func() bool {
		g.Do(t, `{ authors { name } }`)
		return regexp.MustCompile(`(?m)^fraiseql_cache\w*(hit\w*|\{[^}]*"hit"\}) [1-9]`).MatchString(gw.Fetch(t, "GET", g.URL+"/metrics", nil).Raw)
	}, true)

	for version, id := range []string{"ann", "ann", "bob"} {
		s.version.Store(int64(version))
		for _, query := range []string{`{ authors(limit: 1) { greeting } }`, `{ authors: books(limit: 1) { author { greeting } } }`} {
			gw.Contains(t, g.Send(t, gw.Body(query), "ID", id).Raw, fmt.Sprintf("Le Guin greets %s %d", id, version))
		}
	}
}

func TestEachSubscriberGetsItsOwnFreshValue(t *testing.T) {
	s := newShop(t)
	const query = `subscription { author(id: 2) { greeting } }`
	ann := s.Connect(t, "ID", "ann").Subscribe("1", query)
	ann.Next(`{"author": {"greeting": "Lem greets ann 0"}}`)
	s.Connect(t, "ID", "bob").Subscribe("1", query).Next(`{"author": {"greeting": "Lem greets bob 0"}}`)

	s.version.Store(1)
	s.Connect(t, "ID", "ann").Subscribe("1", query).Next(`{"author": {"greeting": "Lem greets ann 1"}}`)
	ann.Next(`{"author": {"greeting": "Lem greets ann 1"}}`)

	s.Exec(t, `UPDATE author SET name = 'Stanisław' WHERE id = 2`)
	ann.Next(`{"author": {"greeting": "Stanisław greets ann 1"}}`)
}
