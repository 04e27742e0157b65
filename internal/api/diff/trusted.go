package diff

import (
	"slices"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/document"
)

// trusted compares the trusted documents. A client may refer to a document by its id, by the hash of its text, or by
// sending one of its operations, and a change may break any of those.
func (d *differ) trusted(was, is []artifact.Document) {
	const path = "requests.trusted_documents"
	switch {
	case len(was) == 0 && len(is) == 0:
		return
	case len(was) == 0:
		d.add(Breaking, "DOCUMENTS_REQUIRED", path, "was set, so every other document is refused")
		return
	case len(is) == 0:
		d.add(Breaking, "DOCUMENT_REMOVED", path, "was removed, so any document is accepted, but none can be requested by id")
		return
	}

	texts, operations, known := map[string]string{}, map[string]bool{}, map[string]bool{}
	for _, doc := range is {
		texts[doc.ID] = doc.Text
		for _, key := range operationKeys(doc) {
			operations[key] = true
		}
	}
	isGone := func(key string) bool { return !operations[key] }
	for _, doc := range was {
		known[doc.ID] = true
		text, kept := texts[doc.ID]
		switch {
		case !kept:
			d.add(Breaking, "DOCUMENT_REMOVED", path, "no longer has %q", doc.ID)
		case text == doc.Text:
		case !slices.ContainsFunc(operationKeys(doc), isGone):
			d.add(Dangerous, "DOCUMENT_CHANGED", path, "has different text for %q, though its operations are still trusted", doc.ID)
		default:
			d.add(Breaking, "DOCUMENT_CHANGED", path, "has a different operation for %q, so the old one is refused", doc.ID)
		}
	}
	for id := range texts {
		if !known[id] {
			d.add(Safe, "DOCUMENT_ADDED", path, "has the new document %q", id)
		}
	}
}

func operationKeys(doc artifact.Document) (keys []string) {
	parts, _ := document.Split(doc.Text)
	for _, op := range parts.Operations {
		keys = append(keys, parts.Key(op))
	}
	return keys
}
