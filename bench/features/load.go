package main

import (
	"bufio"
	"context"
	"net"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	connections = 16
	// patience is how long after its end a run waits for answers.
	patience = 2 * time.Minute
)

// A contender is a server with the requests of one row.
type contender struct {
	*server
	calls    []call
	requests []request
	sent     atomic.Int64
}

func newContender(s *server, calls []call) (*contender, error) {
	c := &contender{server: s, calls: calls}
	for _, one := range calls {
		r, err := s.client(one)
		if err != nil {
			return nil, err
		}
		c.requests = append(c.requests, r)
	}
	return c, nil
}

// connect returns a worker whose connection closes when ctx is done.
func (c *contender) connect(ctx context.Context) (*worker, error) {
	if c.address == "" {
		return &worker{}, nil
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", c.address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	return &worker{conn: conn, reader: bufio.NewReaderSize(conn, 32<<10)}, nil
}

// next sends the next request, and returns its index and its answer.
func (c *contender) next(ctx context.Context, w *worker) (i int, answer []byte, err error) {
	i = int(c.sent.Add(1)-1) % len(c.requests)
	answer, err = c.requests[i].send(ctx, w)
	if err == nil && c.calls[i].writes {
		c.db.placed.Add(1)
	}
	return i, answer, err
}

// load keeps every connection busy until the duration has passed and the least number of requests has been sent. It waits
// for all their answers, and returns the requests a second. It fails if any request does.
//
// wrk cannot do this job, since it can neither call gRPC or Execute nor run for less than a second.
func (c *contender) load(ctx context.Context, duration time.Duration, least int64) (rate float64, err error) {
	ctx, cancel := context.WithTimeout(ctx, duration+patience)
	defer cancel()
	workers := make([]*worker, connections)
	for i := range workers {
		workers[i], err = c.connect(ctx)
		if err != nil {
			return 0, err
		}
	}
	var group errgroup.Group
	began, before := time.Now(), c.sent.Load()
	for _, w := range workers {
		group.Go(func() error {
			// Each worker has a context of its own, as a request has, so that they do not contend for one lock.
			ctx, cancel := context.WithCancel(ctx)
			defer cancel()
			for time.Since(began) < duration || c.sent.Load()-before < least {
				if _, _, err := c.next(ctx, w); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err = group.Wait()
	return float64(c.sent.Load()-before) / time.Since(began).Seconds(), err
}
