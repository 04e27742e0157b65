package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"
	"github.com/tidwall/gjson"
)

// verify checks that each contender gives the same answers as the first, to its next few calls. It returns the round trips
// that each made through the proxy. That is the fewest for any call, which leaves out preparing statements and whatever a
// server does in the background.
func verify(ctx context.Context, all []*contender, p *proxy, calls int) (trips []int64, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	want := make([]any, calls)
	for _, c := range all {
		w, err := c.connect(ctx)
		if err != nil {
			return nil, err
		}
		var counts []int64
		for n := range calls {
			before := p.trips.Load()
			i, answer, err := c.next(ctx, w)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			counts = append(counts, p.trips.Load()-before)
			value, err := c.requests[i].decode(answer)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			got, err := normalize(c.calls[i], value)
			if err != nil {
				return nil, fmt.Errorf("%s answered %.1000q: %w", c.name, answer, err)
			}
			if c == all[0] {
				want[n] = got
			} else if !bytes.Equal(encode(want[n]), encode(got)) {
				return nil, fmt.Errorf("the answers differ (-%s +%s):\n%.3000s", all[0].name, c.name, cmp.Diff(want[n], got))
			}
		}
		trips = append(trips, slices.Min(counts))
	}
	return trips, nil
}

var (
	anyID     = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	anyCursor = regexp.MustCompile(`"endCursor":\s*"[^"]+"`)
)

// normalize decodes a value, and removes what rightly differs between servers: cursors, new ids, the order of a cascade's
// entries, and the fields of a payload that only REST and gRPC always send.
func normalize(c call, value gjson.Result) (decoded any, err error) {
	if !strings.Contains(value.Raw, ":") {
		return nil, fmt.Errorf("%s found nothing, so there is nothing to compare", c.name)
	}
	if !c.writes {
		err = json.Unmarshal([]byte(anyCursor.ReplaceAllString(value.Raw, `"endCursor":""`)), &decoded)
		return decoded, err
	}
	text := anyID.ReplaceAllStringFunc(value.Raw, func(id string) string {
		switch id {
		case c.variables["customerId"]:
			return id
		case value.Get("entity.id").Str:
			return "the new order"
		}
		return "a new line"
	})
	var payload struct {
		Status  string
		Entity  object
		Cascade struct{ Updated []object }
	}
	err = json.Unmarshal([]byte(text), &payload)
	slices.SortFunc(payload.Cascade.Updated, func(a, b object) int { return bytes.Compare(encode(a), encode(b)) })
	return payload, err
}
