package check

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
	"github.com/fraiseql-go/fraiseql/internal/pg/quote"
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

// runProbes runs the probes in batches, and reports whether each batch succeeded for at least one of the roles.
func runProbes(ctx context.Context, tx pgx.Tx, roles, probes []string) (passes bool, err error) {
	for some := range slices.Chunk(probes, probesPerBatch) {
		for _, role := range roles {
			passes, err = catalog.Passes(ctx, tx, role, strings.Join(some, ";"))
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

// allReadable reports whether every source is known to be readable. It uses the background probe's result if that passed.
func (c *checker) allReadable(ctx context.Context, roles []string) (bool, error) {
	if c.probe.passed() {
		return true, nil
	}
	var probes, others []string
	for _, s := range c.sources {
		probes = append(probes, probeQuery(s.typ.Source))
	}
	for _, role := range roles {
		others = append(others, c.catalog.Other(role))
	}
	return runProbes(ctx, c.tx, others, probes)
}

// A BackgroundProbe probes an artifact's sources on a second connection, while the first connection reads the catalog. For
// a large schema, probing can take as long as all the other checks, and a server waits for both before it starts.
type BackgroundProbe struct {
	begun, done chan struct{}
	cancel      context.CancelFunc
	passes      bool
}

// StartProbe starts probing the sources in d. The caller must call Stop on the result. It is nil if there are too few
// sources to be worth a second connection.
func StartProbe(ctx context.Context, pool *pgxpool.Pool, d *model.Decls) *BackgroundProbe {
	probes := map[string][]string{} // by relation; built before the goroutine starts, because the checks change d
	for _, t := range d.Types {
		if t.Source != nil {
			probes[t.Source.Relation] = append(probes[t.Source.Relation], probeQuery(t.Source))
		}
	}
	if len(probes) <= probesPerBatch {
		return nil
	}
	roles := []string{""} // the connected role
	if d.Policy.Auth != nil {
		roles = nil
		for _, role := range d.Policy.Auth.AllRoles() {
			roles = append(roles, quote.Identifier(role))
		}
	}

	p := &BackgroundProbe{begun: make(chan struct{}), done: make(chan struct{})}
	ctx, p.cancel = context.WithCancel(ctx)
	go func() {
		defer close(p.done)
		// The error can be ignored. The first connection then probes again, and gets the same error if it is a real one.
		_ = pgx.BeginTxFunc(ctx, pool, pgx.TxOptions{AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) (err error) {
			close(p.begun)
			p.passes, err = probeDoubtful(ctx, tx, roles, probes)
			return err
		})
	}()
	return p
}

// probeDoubtful is like runProbes, but skips the relations that the catalog alone proves readable. probes is by relation.
func probeDoubtful(ctx context.Context, tx pgx.Tx, roles []string, probes map[string][]string) (bool, error) {
	_, err := tx.Exec(ctx, "SET LOCAL jit = off")
	if err != nil {
		return false, err
	}
	doubtful := slices.Sorted(maps.Keys(probes))
	for _, role := range roles {
		doubtful, err = catalog.Doubtful(ctx, tx, role, doubtful)
		if err != nil {
			return false, err
		}
	}
	var remaining []string
	for _, relation := range doubtful {
		remaining = append(remaining, probes[relation]...)
	}
	return runProbes(ctx, tx, roles, remaining)
}

// passed waits for the probe and reports whether it succeeded. If the probe has not yet got a connection, passed stops it
// and returns false, because the pool's only connection may be the caller's.
func (p *BackgroundProbe) passed() bool {
	if p == nil {
		return false
	}
	select {
	case <-p.begun:
		<-p.done
		return p.passes
	default:
		p.Stop()
		return false
	}
}

// Stop cancels the probe, and waits until its connection is back in the pool. It does nothing if p is nil.
func (p *BackgroundProbe) Stop() {
	if p != nil {
		p.cancel()
		<-p.done
	}
}
