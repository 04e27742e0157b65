package check

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/fraiseql-go/fraiseql/compiler/internal/catalog"
	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/quote"
)

// This file finds quickly that all sources can be read, as they nearly always can. Where it does not, readable tells why.

// sourcesAtOnce have their tables and indexes locked together, in a table of locks that all sessions share.
const sourcesAtOnce = 32

// probe returns a query for no rows of the columns that the runtime will read.
func probe(src *artifact.Source) string {
	return "SELECT " + usedColumns(src) + " FROM " + src.Relation + " LIMIT 0"
}

// probes returns a script for each few sources.
func probes(sources []*artifact.Source) (scripts []string) {
	for some := range slices.Chunk(sources, sourcesAtOnce) {
		var script strings.Builder
		for _, src := range some {
			script.WriteString(probe(src) + ";")
		}
		scripts = append(scripts, script.String())
	}
	return scripts
}

// passAll reports whether each script passes for one of the roles.
func passAll(ctx context.Context, tx pgx.Tx, roles, scripts []string) (passes bool, err error) {
	for _, script := range scripts {
		for _, role := range roles {
			if passes, err = catalog.Passes(ctx, tx, role, script); passes || err != nil {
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
func (c *checker) allReadable(ctx context.Context, roles []string, ahead *Ahead) (bool, error) {
	if ahead.passed() {
		return true, nil
	}
	var sources []*artifact.Source
	for _, s := range c.sources {
		sources = append(sources, s.typ.Source)
	}
	others := make([]string, len(roles))
	for i, role := range roles {
		others[i] = c.catalog.Other(role)
	}
	return passAll(ctx, c.tx, others, probes(sources))
}

// Ahead probes an artifact's sources on a second connection, while the first reads the catalog. For a large schema either
// takes PostgreSQL as long as the other, and a server does not start until both are done.
type Ahead struct {
	begun, done chan struct{}
	cancel      context.CancelFunc
	passes      bool
}

// ProbeAhead returns one that must be stopped, or nil where there are too few sources for it to be of use.
func ProbeAhead(ctx context.Context, pool *pgxpool.Pool, d *model.Decls) *Ahead {
	var sources []*artifact.Source
	for _, t := range d.Types {
		if t.Source != nil {
			sources = append(sources, t.Source)
		}
	}
	if len(sources) <= sourcesAtOnce {
		return nil
	}
	scripts, roles := probes(sources), []string{""}
	if d.Policy.Auth != nil {
		roles = nil
		for _, role := range d.Policy.Auth.AllRoles() {
			roles = append(roles, quote.Identifier(role))
		}
	}

	a := &Ahead{begun: make(chan struct{}), done: make(chan struct{})}
	ctx, a.cancel = context.WithCancel(ctx)
	go func() {
		defer close(a.done)
		// After any error the first connection probes, and meets it too if it matters.
		_ = pgx.BeginTxFunc(ctx, pool, pgx.TxOptions{AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) (err error) {
			close(a.begun)
			if _, err = tx.Exec(ctx, "SET LOCAL jit = off"); err == nil {
				a.passes, err = passAll(ctx, tx, roles, scripts)
			}
			return err
		})
	}()
	return a
}

// passed does not wait for a connection, since the pool may have no other than the caller's.
func (a *Ahead) passed() bool {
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
func (a *Ahead) Stop() {
	if a != nil {
		a.cancel()
		<-a.done
	}
}
