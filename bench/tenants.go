package main

import (
	"cmp"
	"context"
	"crypto/ed25519"
	_ "embed"
	"errors"
	"fmt"
	"log"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
)

const (
	maxTenants, usersPerTenant = 1000, 10
	writesPerSecond            = 200
	countedWrites              = 10 // made one at a time, to count the reads that each causes
	tenantLatencyTarget        = 100 * time.Millisecond
	memoryGrowthTarget         = 12 // for ten times the subscribers

	tenantsTOML = `cache.enabled = true
subscriptions = { enabled = true, max_connections = 20000 }
types.Task = { sql_source = "task", fields = { id = "ID!", title = "String!", done = "Boolean!" } }
auth = { public_key = %q, issuer = "https://login.example.com/", audience = "tasks", roles = ["bench_member"] }`
)

//go:embed tenants.sql
var tenantsSQL string

// tenantQueries are the distinct queries of each tenant. Both start with the task that is written.
var tenantQueries = []string{
	`{ tasks(orderBy: [{id: ASC}]) { id title done } }`,
	`{ tasks(where: {done: {_eq: false}}, orderBy: [{id: ASC}], limit: 5) { id title } }`,
}

// tenantFigures is what one number of tenants measures.
type tenantFigures struct {
	tenants     int
	reads       float64 // for each write
	evicted     int     // cached lists of other tenants, by one write
	median, p99 time.Duration
	rate        float64 // the writes a second that were reached
	mib         float64 // 0 if it is not known
}

// runTenants measures subscribers who each have their own token, under row-level security, at two sizes.
func runTenants(ctx context.Context, dir string, db *database, opts options) (string, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return "", err
	}
	project, err := writeProject(dir, "tenants", func(string) string { return fmt.Sprintf(tenantsTOML, jwtkey.PEM([]any{public})) })
	if err == nil {
		err = db.exec(ctx, tenantsSQL)
	}
	if err == nil {
		err = installCapture(ctx, dir, db, project)
	}
	if err != nil {
		return "", err
	}
	prepare := func(ctx context.Context, dir string, db *database) ([]string, error) {
		return prepareProject(ctx, dir, db, project)
	}
	var figures []tenantFigures
	for _, tenants := range []int{maxTenants / 10, maxTenants} {
		servers, err := startServers(ctx, dir, opts.pool, serverSpec{"tenants", db, prepare, nil})
		if err != nil {
			return "", err
		}
		run := &tenantRun{server: servers[0], key: private, tenants: tenants, arrivals: make(chan arrival, 4*tenants*usersPerTenant)}
		each, err := run.measure(ctx, time.Duration(opts.runs)*opts.duration)
		err = errors.Join(err, run.LoggedError())
		stopServers(servers)
		if err != nil {
			return "", err
		}
		figures = append(figures, each)
	}
	return reportTenants(figures[0], figures[1]) + "\n" + machine(db) + "\n", nil
}

func reportTenants(tenth, all tenantFigures) string {
	var out strings.Builder
	row := func(measure string, value func(tenantFigures) string, target string, met bool) {
		if target != "" {
			target += ": " + harness.Verdict(met)
		}
		fmt.Fprintf(&out, "| %s | %s | %s | %s |\n", measure, value(all), value(tenth), target)
	}
	size := func(f tenantFigures) string {
		return fmt.Sprintf("%d subscribers in %d tenants", f.tenants*usersPerTenant, f.tenants)
	}
	fmt.Fprintf(&out, "| measure | %s | %s | target |\n| --- | ---: | ---: | --- |\n", size(all), size(tenth))
	row("reads for a one-row write", func(f tenantFigures) string { return fmt.Sprintf("%.1f", f.reads) },
		fmt.Sprintf("at most the tenant's %d queries, at both sizes", len(tenantQueries)), max(all.reads, tenth.reads) <= float64(len(tenantQueries)))
	row("cached lists of other tenants that it evicts", func(f tenantFigures) string { return strconv.Itoa(f.evicted) }, "none", all.evicted+tenth.evicted == 0)
	row("writes a second", func(f tenantFigures) string { return fmt.Sprintf("%.0f", f.rate) }, "", false)
	row("commit to client, median", func(f tenantFigures) string { return fmt.Sprint(f.median.Milliseconds(), " ms") }, "", false)
	row("99th percentile", func(f tenantFigures) string { return fmt.Sprint(f.p99.Milliseconds(), " ms") },
		fmt.Sprint("under ", tenantLatencyTarget), all.p99 < tenantLatencyTarget)
	if all.mib > 0 {
		row("peak RSS", func(f tenantFigures) string { return fmt.Sprintf("%.0f MiB", f.mib) },
			fmt.Sprintf("under %d MiB", subscribersMemoryTarget), all.mib < subscribersMemoryTarget)
		row("peak RSS against the smaller size", func(f tenantFigures) string { return fmt.Sprintf("%.1f times", f.mib/tenth.mib) },
			fmt.Sprintf("at most %d times", memoryGrowthTarget), all.mib <= memoryGrowthTarget*tenth.mib)
	}
	return out.String()
}

// A tenantRun is one server with its subscribers. Write number n goes to tenant n % tenants, and subscriber number n is in that
// tenant too.
type tenantRun struct {
	*server
	key      ed25519.PrivateKey
	tenants  int
	arrivals chan arrival
	commits  []time.Time // when each write was sent
}

func (r *tenantRun) measure(ctx context.Context, load time.Duration) (f tenantFigures, err error) {
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, cancel := context.WithTimeout(ctx, load+10*time.Minute)
	defer cancel()
	if err := r.db.exec(ctx, "UPDATE task SET title = 'Task ' || id WHERE id < 1000"); err != nil {
		return f, err
	}
	log.Printf("connecting %d subscribers in %d tenants", r.tenants*usersPerTenant, r.tenants)
	for user := range r.tenants * usersPerTenant {
		client := subscriber{user, r.URL, r.token(user), "subscription " + tenantQueries[user/r.tenants%len(tenantQueries)]}
		clients.Go(func() { r.arrivals <- arrival{err: client.subscribe(ctx, r.arrivals)} })
		if first := <-r.arrivals; first.err != nil {
			return f, fmt.Errorf("with %d subscribers connected: %w", user, first.err)
		}
	}

	f.tenants = r.tenants
	f.reads, f.evicted, err = r.countEffects(ctx)
	if err != nil {
		return f, err
	}
	log.Printf("writing for %s", load)
	first := len(r.commits)
	delays, err := r.writeAndWait(ctx, int(load.Seconds()*writesPerSecond))
	if err != nil {
		return f, err
	}
	slices.Sort(delays)
	f.median, f.p99 = delays[len(delays)/2], delays[len(delays)*99/100]
	f.rate = float64(len(r.commits)-1-first) / r.commits[len(r.commits)-1].Sub(r.commits[first]).Seconds()
	f.mib, _ = harness.PeakRSS(r.PID)
	return f, nil
}

func (r *tenantRun) token(user int) string {
	return sign(r.key, object{"sub": fmt.Sprint("user-", user), "role": "bench_member", "tenant_id": user % r.tenants,
		"iss": "https://login.example.com/", "aud": "tasks", "iat": time.Now().Unix(), "exp": time.Now().Add(24 * time.Hour).Unix()})
}

// countEffects returns the reads that one write causes for subscribers, and how many cached lists of other tenants the first evicts.
func (r *tenantRun) countEffects(ctx context.Context) (reads float64, evicted int, err error) {
	const runs, hits = "fraiseql_subscription_runs_total", `fraiseql_cache_lookups_total{result="hit"}`
	askOtherTenants := func(user int) (err error) {
		for tenant := 1; tenant < r.tenants && err == nil; tenant++ {
			_, err = fetch(ctx, r.URL, request{http.MethodPost, "/graphql", r.token(user*r.tenants + tenant), encode(object{"query": tenantQueries[0]})})
		}
		return err
	}
	writeOne := func() error {
		_, err := r.writeAndWait(ctx, 1)
		time.Sleep(200 * time.Millisecond) // for any reads whose results are the same
		return err
	}
	if err := askOtherTenants(0); err != nil {
		return 0, 0, err
	}
	for write := range countedWrites {
		caused, err := r.increase(ctx, runs, writeOne)
		if err == nil && write == 0 {
			var kept int
			kept, err = r.increase(ctx, hits, func() error { return askOtherTenants(1) })
			evicted = r.tenants - 1 - kept
		}
		if err != nil {
			return 0, 0, err
		}
		reads += float64(caused)
	}
	return reads / countedWrites, evicted, nil
}

// increase returns how much a metric grows during f.
func (r *tenantRun) increase(ctx context.Context, series string, f func() error) (int, error) {
	line := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(series) + ` (\S+)$`)
	read := func() (float64, error) {
		text, err := fetch(ctx, r.URL, request{method: http.MethodGet, path: "/metrics"})
		match := line.FindStringSubmatch(text)
		if match == nil {
			return 0, cmp.Or(err, fmt.Errorf("there is no metric %s", series))
		}
		return strconv.ParseFloat(match[1], 64)
	}
	before, err := read()
	if err == nil {
		err = f()
	}
	if err != nil {
		return 0, err
	}
	after, err := read()
	return int(after - before), err
}

// writeAndWait makes some writes at a steady rate. It returns how long each took to reach each subscriber of its tenant. A result
// also delivers the earlier writes that it has skipped.
func (r *tenantRun) writeAndWait(ctx context.Context, writes int) (delays []time.Duration, _ error) {
	first := len(r.commits)
	r.commits = append(r.commits, make([]time.Time, writes)...)
	written := make(chan error, 1)
	go func() { written <- r.write(ctx, first) }()

	type delivery struct {
		write int
		at    time.Time
	}
	var deliveries []delivery
	seen := map[int]int{} // for each subscriber, one more than its last write
	for len(deliveries) < writes*usersPerTenant || written != nil {
		select {
		case err := <-written:
			if err != nil {
				return nil, err
			}
			written = nil
		case a := <-r.arrivals:
			if a.err != nil || a.write%r.tenants != a.subscriber%r.tenants {
				return nil, fmt.Errorf("subscriber %d has write %d: %w", a.subscriber, a.write, cmp.Or(a.err, errors.New("it is another tenant's")))
			}
			for write := a.write; write >= max(first, seen[a.subscriber]); write -= r.tenants {
				deliveries = append(deliveries, delivery{write, a.at})
			}
			seen[a.subscriber] = a.write + 1
		}
	}
	for _, d := range deliveries {
		delays = append(delays, d.at.Sub(r.commits[d.write]))
	}
	return delays, nil
}

// write makes the writes from number first on. Each is one statement that commits by itself, and is timed from when it is sent.
func (r *tenantRun) write(ctx context.Context, first int) error {
	start := time.Now()
	for n := first; n < len(r.commits); n++ {
		time.Sleep(time.Until(start.Add(time.Duration(n-first) * time.Second / writesPerSecond)))
		r.commits[n] = time.Now()
		if _, err := r.db.conn.Exec(ctx, "UPDATE task SET title = $1 WHERE id = $2", fmt.Sprint("Write ", n), n%r.tenants); err != nil {
			return err
		}
	}
	return nil
}
