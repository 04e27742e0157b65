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
	// RetryAfter is how long to wait before fetching the keys again after a failure.
	RetryAfter = 10 * time.Second

	keysTTL        = 5 * time.Minute
	fetchBurst     = 3
	fetchTimeout   = 5 * time.Second
	maxSetBytes    = 1 << 20
	maxMissingKeys = 64
)

// remoteKeys is the JWK set at a URL. Requests fetch it when they need it. There is no background goroutine, because a
// handler without live data does not have to be closed.
type remoteKeys struct {
	url     string
	client  http.Client
	log     *slog.Logger
	limit   *rate.Limiter // keeps tokens with invented key ids from each causing a fetch
	lock    chan struct{} // a mutex that is held during a fetch; a channel, so that waiting can be canceled
	last    atomic.Pointer[fetchResult]
	started atomic.Uint64 // how many fetches have started

	// missing holds the hashes of key ids that were still not in the set when it was fetched for a token that named
	// them. It is guarded by lock.
	missing [][sha256.Size]byte
}

// A fetchResult is the state of the keys after a fetch.
type fetchResult struct {
	keys    *keySet // from the last successful fetch, or nil
	number  uint64  // the fetch's sequence number, from 1
	failed  bool
	expires time.Time // when to fetch again
}

// A keySet is a parsed JWK set. It is replaced only when the document changes, so that verified tokens stay cached
// until then.
type keySet struct {
	document []byte
	keyfunc  keyfunc.Keyfunc
	issuers  map[string]string // by key id, for keys that are restricted to one issuer
}

func newRemoteKeys(address string, log *slog.Logger) (*remoteKeys, error) {
	r := &remoteKeys{url: address, log: log, limit: rate.NewLimiter(rate.Every(RetryAfter), fetchBurst), lock: make(chan struct{}, 1)}
	r.client.Timeout = fetchTimeout
	r.client.CheckRedirect = func(req *http.Request, via []*http.Request) error {
		if len(via) > 3 || req.URL.Scheme != "https" && via[0].URL.Scheme == "https" || jwtkey.CheckURL(req.URL.String()) != nil {
			return errors.New("it redirects too often, or away from https")
		}
		req.Close = true
		return nil
	}
	r.last.Store(&fetchResult{failed: true})
	return r, jwtkey.CheckURL(address)
}

// current returns the keys, or nil if none have been fetched. When they have expired, one request fetches them again
// while the others keep using the old keys.
func (r *remoteKeys) current(ctx context.Context, now time.Time) *keySet {
	seen := r.last.Load()
	if now.After(seen.expires) {
		select {
		case r.lock <- struct{}{}:
			defer func() { <-r.lock }()
			if r.last.Load() == seen {
				r.refresh(ctx, now)
			}
		default:
		}
	}
	return r.last.Load().keys
}

// find returns the key for a token and the set that contains it, fetching the set again if the key is not known.
//
// It returns errUnknownKey only if a fetch that started after this key id was first seen did not find the key. If the
// rate limit prevents such a fetch, the key could be one that the provider has just added, so find returns
// ErrUnavailable.
func (r *remoteKeys) find(ctx context.Context, t *jwt.Token, now time.Time) (any, *keySet, error) {
	before := r.started.Load()
	set := r.current(ctx, now)
	key, err := set.key(t)
	if !errors.Is(err, errUnknownKey) {
		return key, set, err
	}
	select {
	case r.lock <- struct{}{}:
		defer func() { <-r.lock }()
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
	if !errors.Is(err, errUnknownKey) {
		return key, last.keys, err
	}
	if last.failed {
		return nil, nil, ErrUnavailable
	}

	id, _ := t.Header["kid"].(string)
	hash := sha256.Sum256([]byte(cmp.Or(id, t.Raw)))
	if slices.Contains(r.missing, hash) {
		return nil, nil, errUnknownKey
	}
	if last.number <= before {
		return nil, nil, ErrUnavailable
	}
	if len(r.missing) == maxMissingKeys {
		r.missing = r.missing[1:]
	}
	r.missing = append(r.missing, hash)
	return nil, nil, errUnknownKey
}

// refresh fetches the keys, unless the rate limit forbids it. The caller must hold lock.
func (r *remoteKeys) refresh(ctx context.Context, now time.Time) {
	if !r.limit.AllowN(now, 1) {
		return
	}
	seen, number := r.last.Load(), r.started.Add(1)
	// Other requests wait for this fetch, so it must not be canceled when this request's client disconnects.
	set, err := r.fetch(context.WithoutCancel(ctx), seen.keys)
	if err != nil {
		if e, ok := errors.AsType[*url.Error](err); ok {
			err = e.Err // omit the URL, which may contain a secret
		}
		r.log.WarnContext(ctx, "cannot fetch the keys at auth.jwks_url", "error", err)
		r.last.Store(&fetchResult{keys: seen.keys, number: number, failed: true, expires: now.Add(RetryAfter)})
		return
	}
	r.last.Store(&fetchResult{keys: set, number: number, expires: now.Add(keysTTL)})
}

func (r *remoteKeys) fetch(ctx context.Context, old *keySet) (*keySet, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, r.url, nil)
	if err != nil {
		return nil, err
	}
	req.Close = true // an idle connection would leave goroutines running
	res, err := r.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the status is %d", res.StatusCode)
	}
	document, err := io.ReadAll(io.LimitReader(res.Body, maxSetBytes+1))
	switch {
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

// parseSet parses a JWK set. It skips encryption keys, weak keys, shared secrets and unknown key types (RFC 7517,
// section 5).
func parseSet(ctx context.Context, document []byte) (*keySet, error) {
	var set struct{ Keys []json.RawMessage }
	if json.Unmarshal(bytes.TrimPrefix(document, []byte("\ufeff")), &set) != nil || set.Keys == nil {
		return nil, errors.New("the response is not a JWK set")
	}
	store, issuers := jwkset.NewMemoryStorage(), map[string]string{}
	for _, raw := range set.Keys {
		// Parsing a shared secret fails here, because the option Private is not set.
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

// issuerOf returns the issuer to which the set restricts the token's key, or "". Microsoft Entra's sets do this.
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
	// If the token has no key id, the only way to learn whether its key is in the set is to try each one.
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
