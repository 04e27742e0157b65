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

// This file finds quickly that all sources can be read, as they nearly always can. Where it does not, readable tells why.

// sourcesAtOnce have their tables and indexes locked together, in a table of locks that all sessions share.
const sourcesAtOnce = 32

// probe returns a query for no rows of the columns that the runtime will read.
func probe(src *artifact.Source) string {
	return "SELECT " + usedColumns(src) + " FROM " + src.Relation + " LIMIT 0"
}

// passAll reports whether each few of the probes pass for one of the roles.
func passAll(ctx context.Context, tx pgx.Tx, roles, probes []string) (passes bool, err error) {
	for some := range slices.Chunk(probes, sourcesAtOnce) {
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

// allReadable takes the verdict of probing ahead, or else probes.
func (c *checker) allReadable(ctx context.Context, roles []string) (bool, error) {
	if c.probe.passed() {
		return true, nil
	}
	var probes, others []string
	for _, s := range c.sources {
		probes = append(probes, probe(s.typ.Source))
	}
	for _, role := range roles {
		others = append(others, c.catalog.Other(role))
	}
	return passAll(ctx, c.tx, others, probes)
}

// BackgroundProbe probes an artifact's sources on a second connection, while the first reads the catalog. For a large schema that can
// take as long as all the rest, and a server does not start until both are done.
type BackgroundProbe struct {
	begun, done chan struct{}
	cancel      context.CancelFunc
	passes      bool
}

// StartProbe returns one that must be stopped, or nil where there are too few sources for it to be of use.
func StartProbe(ctx context.Context, pool *pgxpool.Pool, d *model.Decls) *BackgroundProbe {
	probes := map[string][]string{} // by relation; written now, as the check changes d
	for _, t := range d.Types {
		if t.Source != nil {
			probes[t.Source.Relation] = append(probes[t.Source.Relation], probe(t.Source))
		}
	}
	if len(probes) <= sourcesAtOnce {
		return nil
	}
	roles := []string{""}
	if d.Policy.Auth != nil {
		roles = nil
		for _, role := range d.Policy.Auth.AllRoles() {
			roles = append(roles, quote.Identifier(role))
		}
	}

	a := &BackgroundProbe{begun: make(chan struct{}), done: make(chan struct{})}
	ctx, a.cancel = context.WithCancel(ctx)
	go func() {
		defer close(a.done)
		// After any error the first connection probes, and meets it too if it matters.
		_ = pgx.BeginTxFunc(ctx, pool, pgx.TxOptions{AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) (err error) {
			close(a.begun)
			a.passes, err = passDoubtful(ctx, tx, roles, probes)
			return err
		})
	}()
	return a
}

// passDoubtful is passAll for those relations of which the catalog leaves a doubt.
func passDoubtful(ctx context.Context, tx pgx.Tx, roles []string, probes map[string][]string) (bool, error) {
	_, err := tx.Exec(ctx, "SET LOCAL jit = off")
	doubtful := slices.Sorted(maps.Keys(probes))
	for i := 0; i < len(roles) && err == nil; i++ {
		doubtful, err = catalog.Doubtful(ctx, tx, roles[i], doubtful)
	}
	if err != nil {
		return false, err
	}
	var due []string
	for _, relation := range doubtful {
		due = append(due, probes[relation]...)
	}
	return passAll(ctx, tx, roles, due)
}

// passed does not wait for a connection, since the pool may have no other than the caller's.
func (a *BackgroundProbe) passed() bool {
	if a == nil {
		return false
	}
	select {
	case <-a.begun:
		<-a.done
		return a.passes
	default:
		a.Stop()
		return false
	}
}

// Stop returns when the connection has been given back.
func (a *BackgroundProbe) Stop() {
	if a != nil {
		a.cancel()
		<-a.done
	}
}
