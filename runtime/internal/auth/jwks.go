package auth

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"
	"github.com/tidwall/gjson"
	"golang.org/x/time/rate"

	"github.com/fraiseql-go/fraiseql/internal/config/jwtkey"
)

const (
	// RetryAfter is how soon keys that could not be fetched are asked for again.
	RetryAfter = 10 * time.Second

	keysLast     = 5 * time.Minute
	fetchBurst   = 3
	fetchTimeout = 5 * time.Second
	maxSetBytes  = 1 << 20
	maxAbsent    = 64 // key ids
)

// remote is the keys at a URL. Requests fetch them as needed, since a handler without live data need not be closed.
type remote struct {
	url    string
	client http.Client
	log    *slog.Logger
	limit  *rate.Limiter // or made-up key ids would each cost a fetch
	turn   chan struct{} // held while fetching
	last   atomic.Pointer[attempt]
	begun  atomic.Uint64 // how many fetches have begun

	// absent has the hashes of key ids that the URL lacked after a token had shown them. The turn guards it.
	absent [][sha256.Size]byte
}

// attempt is how things stood after a fetch.
type attempt struct {
	keys   *keySet // the last good ones, or nil
	number uint64  // of the fetch, counted from 1
	failed bool
	due    time.Time
}

// A keySet is replaced only when the document changes, so that tokens stay cached until then.
type keySet struct {
	document []byte
	keyfunc  keyfunc.Keyfunc
	issuers  map[string]string // by key id, for the keys that say whose tokens they sign
}

func newRemote(address string, log *slog.Logger) (*remote, error) {
	r := &remote{url: address, log: log, limit: rate.NewLimiter(rate.Every(RetryAfter), fetchBurst), turn: make(chan struct{}, 1)}
	r.client.Timeout = fetchTimeout
	r.client.CheckRedirect = func(req *http.Request, via []*http.Request) error {
		if len(via) > 3 || req.URL.Scheme != "https" && via[0].URL.Scheme == "https" || jwtkey.CheckURL(req.URL.String()) != nil {
			return errors.New("it redirects too often, or away from https")
		}
		req.Close = true
		return nil
	}
	r.last.Store(&attempt{failed: true})
	return r, jwtkey.CheckURL(address)
}

// current returns the keys, or nil. When they are old, one request fetches them while the others go on with the old.
func (r *remote) current(ctx context.Context, now time.Time) *keySet {
	if seen := r.last.Load(); now.After(seen.due) {
		select {
		case r.turn <- struct{}{}:
			defer func() { <-r.turn }()
			if r.last.Load() == seen {
				r.refresh(ctx, now)
			}
		default:
		}
	}
	return r.last.Load().keys
}

// find returns a token's key, and the set that has it. It calls a key unknown only if the URL has lacked it since a token
// first showed it. A key that it may not yet ask for could be the provider's new one, so that gives ErrUnavailable.
func (r *remote) find(ctx context.Context, t *jwt.Token, now time.Time) (any, *keySet, error) {
	before := r.begun.Load()
	set := r.current(ctx, now)
	key, err := set.key(t)
	if !errors.Is(err, errUnknownKey) {
		return key, set, err
	}
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return nil, nil, ErrUnavailable
	}

	last := r.last.Load()
	key, err = last.keys.key(t)
	if errors.Is(err, errUnknownKey) && last.number <= before {
		r.refresh(ctx, now)
		last = r.last.Load()
		key, err = last.keys.key(t)
	}
	if errors.Is(err, errUnknownKey) && (last.failed || !r.lacks(t, last.number > before)) {
		err = ErrUnavailable
	}
	return key, last.keys, err
}

// lacks reports whether the URL is known to lack a token's key. fresh says that a fetch has just shown so.
func (r *remote) lacks(t *jwt.Token, fresh bool) bool {
	id, _ := t.Header["kid"].(string)
	hash := sha256.Sum256([]byte(cmp.Or(id, t.Raw)))
	known := slices.Contains(r.absent, hash)
	if fresh && !known {
		r.absent = append(r.absent[max(0, len(r.absent)-maxAbsent+1):], hash)
	}
	return fresh || known
}

// refresh fetches the keys, unless that has been done too often. Its caller holds the turn.
func (r *remote) refresh(ctx context.Context, now time.Time) {
	if !r.limit.AllowN(now, 1) {
		return
	}
	seen, number := r.last.Load(), r.begun.Add(1)
	// Others wait for the outcome, so one client that leaves must not spoil it.
	set, err := r.fetch(context.WithoutCancel(ctx), seen.keys)
	if err != nil {
		if e, ok := errors.AsType[*url.Error](err); ok {
			err = e.Err // the URL may hold a secret
		}
		r.log.WarnContext(ctx, "cannot fetch the keys at auth.jwks_url", "error", err)
		r.last.Store(&attempt{keys: seen.keys, number: number, failed: true, due: now.Add(RetryAfter)})
		return
	}
	r.last.Store(&attempt{keys: set, number: number, due: now.Add(keysLast)})
}

func (r *remote) fetch(ctx context.Context, old *keySet) (*keySet, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, r.url, nil)
	if err != nil {
		return nil, err
	}
	req.Close = true // an idle connection has goroutines
	res, err := r.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the status is %d", res.StatusCode)
	}
	switch document, err := io.ReadAll(io.LimitReader(res.Body, maxSetBytes+1)); {
	case err != nil:
		return nil, err
	case len(document) > maxSetBytes:
		return nil, fmt.Errorf("the response is longer than %d bytes", maxSetBytes)
	case old != nil && bytes.Equal(document, old.document):
		return old, nil
	default:
		return parseSet(ctx, document)
	}
}

// parseSet passes over keys that are not for signatures, are weak or shared, or are of a kind unknown (RFC 7517, 5).
func parseSet(ctx context.Context, document []byte) (*keySet, error) {
	var set struct{ Keys []json.RawMessage }
	if json.Unmarshal(bytes.TrimPrefix(document, []byte("\ufeff")), &set) != nil || set.Keys == nil {
		return nil, errors.New("the response is not a JWK set")
	}
	store, issuers := jwkset.NewMemoryStorage(), map[string]string{}
	for _, raw := range set.Keys {
		// Without the option Private, a shared secret is an error.
		key, err := jwkset.NewJWKFromRawJSON(raw, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{SkipAll: true})
		if err != nil || key.Marshal().USE == jwkset.UseEnc || jwtkey.Algorithms(key.Key()) == nil {
			continue
		}
		if err := store.KeyWrite(ctx, key); err != nil {
			return nil, err
		}
		issuers[key.Marshal().KID] = gjson.GetBytes(raw, "issuer").Str
	}
	find, err := keyfunc.New(keyfunc.Options{Storage: store})
	return &keySet{document, find, issuers}, err
}

// issuerOf returns the issuer to which the set restricts a token's key, as Microsoft Entra's does, or "".
func (s *keySet) issuerOf(t *jwt.Token) string {
	if s == nil {
		return ""
	}
	id, _ := t.Header["kid"].(string)
	return s.issuers[id]
}

func (s *keySet) key(t *jwt.Token) (any, error) {
	if s == nil {
		return nil, errUnknownKey
	}
	key, err := s.keyfunc.Keyfunc(t)
	if errors.Is(err, jwkset.ErrKeyNotFound) {
		return nil, errUnknownKey
	}
	// For a token with no key id, only trying each key shows whether its own is a new one.
	if all, ok := key.(jwt.VerificationKeySet); ok {
		signed := t.Raw[:strings.LastIndexByte(t.Raw, '.')]
		for _, key := range all.Keys {
			if t.Method.Verify(signed, t.Signature, key) == nil {
				return key, nil
			}
		}
		return nil, errUnknownKey
	}
	return key, err
}
