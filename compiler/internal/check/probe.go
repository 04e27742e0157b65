package check

import (
	"context"
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
)

// Nearly always, every source can be read. The probes in this file confirm that in a few round trips. If they fail,
// tryReading checks each source by itself to find out why.

// probesPerBatch limits how many sources are probed in one round trip. Their tables and indexes stay locked until the
// batch ends, and PostgreSQL's lock table is shared by all sessions.
const probesPerBatch = 32

// probeQuery returns a query for zero rows of the columns that the runtime will read.
func probeQuery(src *artifact.Source) string {
	return "SELECT " + usedColumns(src) + " FROM " + src.Relation + " LIMIT 0"
}

// allReadable reports whether every source is known to be readable by one of the roles.
func (c *checker) allReadable(ctx context.Context, roles []string) (passes bool, err error) {
	sources, err := c.sourcesToProbe(ctx, roles)
	if err != nil {
		return false, err
	}
	for batch := range slices.Chunk(sources, probesPerBatch) {
		var probes []string
		for _, s := range batch {
			probes = append(probes, probeQuery(s.typ.Source))
		}
		for _, role := range roles {
			passes, err = c.catalog.TryAll(ctx, role, probes)
			if passes || err != nil {
				break
			}
		}
		if !passes {
			return false, err
		}
	}
	return true, nil
}

// sourcesToProbe returns all sources, except those of a large artifact that the catalog alone proves readable. Probing
// hundreds of sources can take as long as all the other checks, and a server waits for that before it starts.
func (c *checker) sourcesToProbe(ctx context.Context, roles []string) ([]*source, error) {
	if c.compiled == nil || len(c.sources) <= probesPerBatch {
		return c.sources, nil
	}
	var unproven []string
	for _, s := range c.sources {
		unproven = append(unproven, s.relation.SQL)
	}
	for _, role := range roles {
		var err error
		unproven, err = c.catalog.NotProvenReadable(ctx, role, unproven)
		if err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(slices.Clone(c.sources), func(s *source) bool { return !slices.Contains(unproven, s.relation.SQL) }), nil
}
