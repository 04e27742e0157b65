package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/coder/websocket"
	"github.com/jackc/pgx/v5"

	"github.com/fraiseql-go/fraiseql/bench/internal/harness"
)

const (
	subscribers, distinctQueries = 5000, 50
	idlePeriod                   = 5 * time.Second
	latencyTarget                = 250 * time.Millisecond // at the 99th percentile
	subscribersMemoryTarget      = 400                    // MiB
)

// An arrival is a result that one subscriber received.
type arrival struct {
	subscriber int
	at         time.Time
	write      int // the number of the write that gave the result's first row its title, or -1
	err        error
}

const titlePrefix = `"title":"Write `

// runSubscribers times how long a commit takes to reach subscribers, each on its own WebSocket. It does so first for anonymous
// subscribers, and then for the users of many tenants.
func runSubscribers(ctx context.Context, dir string, db *database, opts options) (string, error) {
	anonymous, err := runFanOut(ctx, dir, db, opts)
	if err != nil {
		return anonymous, err
	}
	tenants, err := runTenants(ctx, dir, db, opts)
	return anonymous + "\n" + tenants, err
}

// runFanOut measures the worst case for sending, in which every write changes the result of every query.
func runFanOut(ctx context.Context, dir string, db *database, opts options) (string, error) {
	log.Print("building and starting the server")
	servers, err := startServers(ctx, dir, opts.pool, serverSpec{"live", db, prepareLive("live", "[subscriptions]\nenabled = true"), nil})
	if err != nil {
		return "", err
	}
	defer stopServers(servers)
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()

	log.Printf("connecting %d subscribers", subscribers)
	arrivals := make(chan arrival, 2*subscribers)
	for i := range subscribers {
		query := fmt.Sprintf(`subscription { posts(orderBy: [{createdAt: DESC}], limit: %d) { id title } }`, 1+i%distinctQueries)
		clients.Go(func() {
			err := subscriber{url: servers[0].URL, query: query}.subscribe(ctx, arrivals)
			arrivals <- arrival{err: err}
		})
		if first := <-arrivals; first.err != nil {
			return "", first.err
		}
	}
	busy, err := db.busyBackends(ctx, idlePeriod)
	if err != nil {
		return "", err
	}

	var delays []time.Duration
	for write := range 2 * opts.runs {
		time.Sleep(opts.duration / 2)
		var committing time.Time
		err := pgx.BeginFunc(ctx, db.conn, func(tx pgx.Tx) error {
			_, err := tx.Exec(ctx, "SELECT fn_create_post($1, '', $2)", fmt.Sprint("Write ", write), db.users[0])
			committing = time.Now()
			return err
		})
		if err != nil {
			return "", err
		}
		for range subscribers {
			a := <-arrivals
			if a.err != nil || a.write != write {
				return "", fmt.Errorf("after write %d a subscriber has %d: %w", write, a.write, a.err)
			}
			delays = append(delays, a.at.Sub(committing))
		}
	}
	slices.Sort(delays)
	p99 := delays[len(delays)*99/100]
	memory := "unknown | "
	if mib, known := harness.PeakRSS(servers[0].PID); known {
		memory = fmt.Sprintf("%.0f MiB | under %d MiB: %s", mib, subscribersMemoryTarget, harness.Verdict(mib < subscribersMemoryTarget))
	}
	return fmt.Sprintf(`| measure | result | target |
| --- | ---: | --- |
| commit to client, median | %d ms | |
| 99th percentile | %d ms | under %s: %s |
| peak RSS | %s |
| connections that read the posts in %s without writes | %d | none: %s |

%d subscribers of %d queries, %d writes. %s
`, delays[len(delays)/2].Milliseconds(), p99.Milliseconds(), latencyTarget, harness.Verdict(p99 < latencyTarget), memory,
		idlePeriod, busy, harness.Verdict(busy == 0), subscribers, distinctQueries, 2*opts.runs, machine(db)), servers[0].LoggedError()
}

// A subscriber is a client with one subscription.
type subscriber struct {
	number            int
	url, token, query string // the token may be empty
}

// subscribe sends each result of a subscription to arrivals, until the connection fails.
func (s subscriber) subscribe(ctx context.Context, arrivals chan<- arrival) error {
	conn, _, err := websocket.Dial(ctx, s.url+"/graphql", &websocket.DialOptions{Subprotocols: []string{"graphql-transport-ws"}}) //nolint:bodyclose // Dial closes the body
	if err != nil {
		return err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.CloseNow() })()
	params := object{}
	if s.token != "" {
		params["Authorization"] = "Bearer " + s.token
	}
	for _, message := range []object{{"type": "connection_init", "payload": params}, {"type": "subscribe", "id": "1", "payload": object{"query": s.query}}} {
		if err := conn.Write(ctx, websocket.MessageText, []byte(encode(message))); err != nil {
			return err
		}
	}
	for text := new(bytes.Buffer); ; text.Reset() {
		_, r, err := conn.Reader(context.WithoutCancel(ctx))
		if err == nil {
			_, err = text.ReadFrom(r)
		}
		switch {
		case err != nil:
			return err
		case bytes.HasPrefix(text.Bytes(), []byte(`{"type":"next"`)):
			a := arrival{subscriber: s.number, at: time.Now(), write: -1}
			if _, rest, found := bytes.Cut(text.Bytes(), []byte(titlePrefix)); found {
				a.write, a.err = strconv.Atoi(string(rest[:bytes.IndexByte(rest, '"')]))
			}
			arrivals <- a
		case text.String() != `{"type":"connection_ack"}`:
			return fmt.Errorf("a subscriber got %.500s", text)
		}
	}
}

// busyBackends counts the other connections that read the posts during wait. It polls often, because PostgreSQL shows
// only a connection's last statement, and the server checks the catalog every second even without subscribers.
func (db *database) busyBackends(ctx context.Context, wait time.Duration) (int, error) {
	busy := map[int32]bool{}
	for start := time.Now(); time.Since(start) < wait; time.Sleep(10 * time.Millisecond) {
		rows, _ := db.conn.Query(ctx, `SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND query_start > $1 AND query ~ 'v_post'`, start)
		var pid int32
		if _, err := pgx.ForEachRow(rows, []any{&pid}, func() error { busy[pid] = true; return nil }); err != nil {
			return 0, err
		}
	}
	return len(busy), nil
}
