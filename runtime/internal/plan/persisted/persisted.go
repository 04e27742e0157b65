// Package persisted resolves a request's document id or hash to the text of a document. It implements trusted documents,
// which come from the artifact, and automatic persisted queries, which clients register by sending them.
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

// spareTokens is how many more tokens a client's document may have than the longest trusted one. The client's document can
// contain other operations besides the one that it runs.
const spareTokens = 20_000

// A Store holds the trusted documents and the automatic persisted queries. It is safe for concurrent use.
type Store struct {
	automaticTexts bounded.Cache[string, string] // by hash; nil if automatic persisted queries are off

	// The trusted documents. All three maps are nil if the server accepts any document.
	byID  map[string]string // the text for each id and each hash
	texts map[string]bool
	byKey map[string]string // the text for the document.Parts.Key of each operation

	maxTokens int // the limit for a client's document that is compared with the trusted ones
}

// New returns a Store that caches about cacheBytes of automatic persisted queries.
func New(policy artifact.Requests, cacheBytes int) *Store {
	s := &Store{}
	if policy.PersistedQueries {
		s.automaticTexts = otter.Must(&otter.Options[string, string]{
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
		s.byID[sum] = d.Text
		s.byID["sha256:"+sum] = d.Text
		s.texts[d.Text] = true
		s.maxTokens = max(s.maxTokens, spareTokens+len(d.Text))
		parts, _ := document.Split(d.Text)
		for _, op := range parts.Operations {
			s.byKey[parts.Key(op)] = d.Text
		}
	}
	for _, d := range policy.Trusted { // a second pass, so that an id has priority over a hash
		s.byID[d.ID] = d.Text
	}
	return s
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}

// Resolve sets req.Query to the document to run, or refuses the request.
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

// automatic looks up a query by its hash, or registers the query if the request has both.
func (s *Store) automatic(req *request.Operation) *request.Refusal {
	sum := strings.ToLower(req.Hash)
	switch {
	case s.automaticTexts == nil && req.Query == "":
		return request.Refuse(http.StatusOK, request.CodeNoPersistence, "PersistedQueryNotSupported")
	case s.automaticTexts == nil:
	case req.Query == "":
		req.Query, _ = s.automaticTexts.GetIfPresent(sum)
		if req.Query == "" {
			return notFound()
		}
	case hash(req.Query) != sum:
		return request.Refuse(http.StatusBadRequest, request.CodeBadRequest, "sha256Hash is not the hash of the query")
	default:
		s.automaticTexts.Set(strings.Clone(sum), strings.Clone(req.Query)) // copied, so as not to keep the request's body alive
	}
	return nil
}

// trusted resolves a request to a trusted document. req.Query always ends up as the artifact's text and not the client's,
// so even a bug in comparing the two could not make an untrusted document run.
func (s *Store) trusted(req *request.Operation) *request.Refusal {
	switch {
	case req.Query == "":
		req.Query = s.byID[cmp.Or(req.DocumentID, req.Hash)]
		if req.Query == "" && req.Hash != "" && s.automaticTexts != nil {
			return notFound() // the client will now send the text, which may differ only in layout
		}
	case !s.texts[req.Query]:
		req.Query, req.OperationName = s.findEquivalent(req.Query, req.OperationName)
	}
	if req.Query == "" {
		return request.Refuse(http.StatusForbidden, request.CodeNotTrusted, "this server accepts only its trusted documents, and this is not one of them")
	}
	return nil
}

// findEquivalent returns the trusted document that contains the same operation as text, and the operation's name. The
// document is empty if there is none.
func (s *Store) findEquivalent(text, name string) (trusted, operation string) {
	if document.Tokens(text, s.maxTokens+1) > s.maxTokens { // Split allocates hundreds of bytes for each token
		return "", ""
	}
	parts, ok := document.Split(text)
	if !ok {
		return "", ""
	}
	for _, op := range parts.Operations {
		if name == "" && len(parts.Operations) == 1 || name != "" && op.Name == name {
			return s.byKey[parts.Key(op)], op.Name
		}
	}
	return "", ""
}

// notFound returns the refusal for an unknown hash. Its status is 200, because some Apollo clients stop using persisted
// queries after a 400.
func notFound() *request.Refusal {
	return request.Refuse(http.StatusOK, request.CodeNotPersisted, "PersistedQueryNotFound")
}
