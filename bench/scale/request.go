package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// A workload is a request whose response has $n rows or entities.
type workload struct {
	name, query string
	count       string // the gjson path of the number of rows or entities in the response
	small       int    // the smaller size: a tenth of what the default limits allow
	batch       int    // requests per run; they must allocate many spans, because Go counts allocations by the span
}

const (
	itemFields   = "id name note stage quantity price inStock createdAt place { city shelf } owner { id name email }"
	cascadeQuery = "mutation { it: %s(shelves: $n) { ... on %sSuccess { cascade { updated { entity { ... on Item1 { " + itemFields + " } } } invalidations { queryName } } } } }"
	cascadeCount = "data.it.cascade.updated.#.entity.id|#"
)

var (
	rows             = workload{"rows in a response", "{ item1s(limit: $n) { " + itemFields + " } }", "data.item1s.#", 100, 100}
	writtenCascade   = workload{"entities in a written cascade", fmt.Sprintf(cascadeQuery, "restock", "Restock"), cascadeCount, 50, 10}
	automaticCascade = workload{"entities in an automatic cascade", fmt.Sprintf(cascadeQuery, "recount", "Recount"), cascadeCount, 50, 10}
)

// request measures the mean time of a request, and the bytes that the server allocates for it.
func (s *server) request(ctx context.Context, w workload, n int) (cost, error) {
	// Reading the metric allocates too. Two consecutive readings show how much.
	first, err := s.allocated(ctx)
	if err != nil {
		return cost{}, err
	}
	before, err := s.allocated(ctx)
	if err != nil {
		return cost{}, err
	}
	began := time.Now()
	for range w.batch {
		if err := s.query(ctx, w.query, w.count, n); err != nil {
			return cost{}, err
		}
	}
	took := time.Since(began)
	after, err := s.allocated(ctx)
	perReading := before - first
	return cost{took / time.Duration(w.batch), (after - before - perReading) / float64(w.batch)}, err
}

// query sends a query, and returns an error unless the response has no errors and has n at the path count.
func (s *server) query(ctx context.Context, query, count string, n int) error {
	query = strings.ReplaceAll(query, "$n", strconv.Itoa(n))
	answer, err := s.send(ctx, http.MethodPost, "/graphql", `{"query": `+strconv.Quote(query)+`}`)
	if err == nil && (gjson.Get(answer, "errors").Exists() || gjson.Get(answer, count).Int() != int64(n)) {
		err = fmt.Errorf("%s was answered with %.500s", query, answer)
	}
	return err
}

func (s *server) allocated(ctx context.Context) (bytes float64, err error) {
	metrics, err := s.send(ctx, http.MethodGet, "/metrics", "")
	if err != nil {
		return 0, err
	}
	_, value, _ := strings.Cut(metrics, "\ngo_memstats_alloc_bytes_total ")
	if _, err := fmt.Sscan(value, &bytes); err != nil {
		return 0, fmt.Errorf("reading go_memstats_alloc_bytes_total from /metrics: %w", err)
	}
	return bytes, nil
}

// client disables compression, whose fixed cost would make the growth look smaller.
var client = &http.Client{Transport: &http.Transport{DisableCompression: true}, Timeout: time.Minute}

func (s *server) send(ctx context.Context, method, path, body string) (string, error) {
	req, err := http.NewRequestWithContext(ctx, method, s.URL+path, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	req.Header.Set("Content-Type", "application/json")
	res, err := client.Do(req)
	if err != nil {
		return "", err
	}
	defer res.Body.Close()
	answer, err := io.ReadAll(res.Body)
	return string(answer), err
}
