// Package persisted finds the document that a request names, among the trusted ones or those that clients have sent.
package persisted

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"

	"github.com/maypok86/otter/v2"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/document"
	"github.com/fraiseql-go/fraiseql/runtime/internal/bounded"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// spareTokens is room for the other operations of a text that holds a trusted one.
const spareTokens = 20_000

// Store is safe for concurrent use.
type Store struct {
	sent bounded.Cache[string, string] // by hash; nil if automatic persisted queries are off

	// The trusted documents. All three are nil if any document is taken.
	byID  map[string]string // and by hash
	texts map[string]bool
	byKey map[string]string // of each operation

	maxTokens int // of a text that is compared with them
}

// New returns a store that keeps about cacheBytes of what clients send.
func New(policy artifact.Requests, cacheBytes int) *Store {
	s := &Store{}
	if policy.PersistedQueries {
		s.sent = otter.Must(&otter.Options[string, string]{
			MaximumWeight: uint64(max(1, cacheBytes)),
			Weigher:       func(_, text string) uint32 { return uint32(256 + len(text)) },
		})
	}
	if len(policy.Trusted) == 0 {
		return s
	}
	s.byID, s.texts, s.byKey = map[string]string{}, map[string]bool{}, map[string]string{}
	for _, d := range policy.Trusted {
		sum := hash(d.Text)
		s.byID[sum], s.byID["sha256:"+sum], s.texts[d.Text] = d.Text, d.Text, true
		s.maxTokens = max(s.maxTokens, spareTokens+len(d.Text))
		parts, _ := document.Split(d.Text)
		for _, op := range parts.Operations {
			s.byKey[parts.Key(op)] = d.Text
		}
	}
	for _, d := range policy.Trusted { // an id wins over a hash
		s.byID[d.ID] = d.Text
	}
	return s
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

// Resolve sets the request's Query to the text that is to be run.
func (s *Store) Resolve(req *request.Operation) *request.Refusal {
	switch {
	case s.byID != nil:
		return s.trusted(req)
	case req.Hash != "":
		return s.automatic(req)
	case req.Query == "" && req.DocumentID != "":
		return request.Refuse(http.StatusBadRequest, request.CodeBadRequest, "query is required, since this server has no trusted documents")
	}
	return nil
}

func (s *Store) automatic(req *request.Operation) *request.Refusal {
	switch sum := strings.ToLower(req.Hash); {
	case s.sent == nil && req.Query == "":
		return request.Refuse(http.StatusOK, request.CodeNoPersistence, "PersistedQueryNotSupported")
	case s.sent == nil:
	case req.Query == "":
		req.Query, _ = s.sent.GetIfPresent(sum)
		if req.Query == "" {
			return notFound()
		}
	case hash(req.Query) != sum:
		return request.Refuse(http.StatusBadRequest, request.CodeBadRequest, "sha256Hash is not the hash of the query")
	default:
		s.sent.Set(strings.Clone(sum), strings.Clone(req.Query)) // or they would keep the request's body alive
	}
	return nil
}

// trusted runs the artifact's text and never the client's, so a fault in comparing them could let nothing else run.
func (s *Store) trusted(req *request.Operation) *request.Refusal {
	switch {
	case req.Query == "":
		req.Query = s.byID[cmp.Or(req.DocumentID, req.Hash)]
		if req.Query == "" && req.Hash != "" && s.sent != nil {
			return notFound() // the client may lay the text out otherwise, and will now send it
		}
	case !s.texts[req.Query]:
		req.Query, req.OperationName = s.like(req.Query, req.OperationName)
	}
	if req.Query == "" {
		return request.Refuse(http.StatusForbidden, request.CodeNotTrusted, "this server takes only its trusted documents, and this is not one")
	}
	return nil
}

// like returns the trusted text that holds the same operation, if any, and the operation's name.
func (s *Store) like(text, name string) (_, _ string) {
	if document.Tokens(text, s.maxTokens+1) > s.maxTokens { // Split takes hundreds of bytes for each
		return "", ""
	}
	parts, ok := document.Split(text)
	for _, op := range parts.Operations {
		if ok && (name == "" && len(parts.Operations) == 1 || name != "" && op.Name == name) {
			return s.byKey[parts.Key(op)], op.Name
		}
	}
	return "", ""
}

// notFound is 200 because some of Apollo's clients give persisted queries up after a 400.
func notFound() *request.Refusal {
	return request.Refuse(http.StatusOK, request.CodeNotPersisted, "PersistedQueryNotFound")
}
