package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/tidwall/gjson"
)

// verify checks that every server returns the same responses as the first, for a sample of each workload.
func verify(ctx context.Context, servers []*server, compared []workload) error {
	for _, w := range compared {
		all, samples := w.variables(servers[0].db), 100
		if w.writes {
			samples = 1 // each write must be undone, which is slow
		}
		for i := 0; i < len(all); i += max(1, len(all)/samples) {
			var want any
			for _, s := range servers {
				got, err := fetchDecoded(ctx, s, w, all[i])
				if err != nil {
					return fmt.Errorf("%s on %s: %w", s.name, w.name, err)
				}
				if s == servers[0] {
					want = got
				} else if diff := cmp.Diff(want, got); diff != "" {
					return fmt.Errorf("%s differs (-%s +%s):\n%s", w.name, servers[0].name, s.name, diff)
				}
			}
		}
	}
	return nil
}

// fetchDecoded sends a request and returns the decoded response. It undoes a write, and masks the new random id.
func fetchDecoded(ctx context.Context, s *server, w workload, variables object) (decoded any, err error) {
	body, err := fetch(ctx, s.URL, s.request(w, variables))
	if err != nil {
		return nil, err
	}
	if w.writes {
		created, err := s.db.undoWrites(ctx)
		if err != nil {
			return nil, err
		}
		id := gjson.Get(body, "data.createPost.post.id").Str
		if created != 1 || id == "" {
			return nil, fmt.Errorf("one request created %d posts, and the answer was %s", created, body)
		}
		body = strings.ReplaceAll(body, id, "the new id")
	}
	// Ignore the extensions, which hold a WAL position after a write when the cache is on.
	err = json.Unmarshal([]byte(gjson.Get(body, "{data,errors}").Raw), &decoded)
	return decoded, err
}

func fetch(ctx context.Context, url string, r request) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, r.method, url+r.path, strings.NewReader(r.body))
	if err != nil {
		return "", err
	}
	req.Header.Set("Content-Type", "application/json")
	if r.token != "" {
		req.Header.Set("Authorization", "Bearer "+r.token)
	}
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return "", err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err == nil && res.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s", res.Status, body)
	}
	return string(body), err
}
