package resolvers_test

import (
	"testing"

	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAMutationsPayloadAndCascadeShareOneCall(t *testing.T) {
	s := newShop(t)
	const rename = `mutation { rename(id: 1, title: "Tombs") { ... on RenameSuccess {
		book { shout act(how: "SELECT title FROM book WHERE id = 1") }
		cascade { updated { entity { ... on Book { shout } } } }
	} } }`
	for range 2 {
		reply := s.Send(t, gw.CascadeBody(rename), "Idempotency-Key", "k", "ID", "bob")
		gw.Equal(t, reply.Result, "data", `{"rename": {"book": {"shout": "TOMBS!", "act": "Tombs"}, "cascade": {"updated": [{"entity": {"shout": "TOMBS!"}}]}}}`)
		// The JSON form has no value of a resolver, so it tells caches to fetch that again.
		gw.Lacks(t, reply.Get("extensions.cascade.updated").Raw, "shout")
		gw.Contains(t, reply.Get("extensions.cascade.invalidations.#.field").Raw, `"Book.shout"`)
	}
	s.expectCalls(t, "Tombs")
}

func TestAFieldThatFailsInAPayloadLeavesTheWriteAlone(t *testing.T) {
	s := newShop(t)
	gw.Equal(t, s.as(t, `mutation { rename(id: 1, title: "Tombs") { ... on RenameSuccess {
		status book { act(how: "UPDATE book SET title = 'Lost' RETURNING title") sequel { title } } entity { must(how: "fail") }
	} } }`), "[data,errors.#.path]", `[
		{"rename": {"status": "success", "book": {"act": null, "sequel": {"title": "Solaris"}}, "entity": null}},
		[["rename", "book", "act"], ["rename", "entity", "must"]]]`)
	s.ExpectValue(t, `SELECT title FROM book WHERE id = 1`, "Tombs")

	gw.Equal(t, s.as(t, `mutation { rename(id: 1, title: "Shore") { ... on RenameSuccess {
		cascade { updated { entity { ... on Book { must(how: "fail") } } } metadata { truncated } }
	} } }`), "[data,errors]", `[{"rename": {"cascade": {"updated": [], "metadata": {"truncated": true}}}}]`)
	s.ExpectValue(t, `SELECT title FROM book WHERE id = 1`, "Shore")
}

func TestAFieldThatFailsInAPlainResultRollsTheWriteBack(t *testing.T) {
	s := newShop(t)
	gw.Equal(t, s.as(t, `mutation { retitle(id: 1, title: "Tombs") { byline } add(id: 4, title: "Lathe") { byline author { books { shout } } } }`),
		"data", `{"retitle": {"byline": "Tombs by Le Guin"}, "add": {"byline": "Lathe by Le Guin", "author": {"books": [{"shout": "TOMBS!"}, {"shout": "LATHE!"}]}}}`)
	gw.Equal(t, s.as(t, `mutation { retitle(id: 1, title: "Lost") { act(how: "fail") } add(id: 5, title: "Lost") { act(how: "fail") } }`),
		"[data,errors.#.extensions.code]", `[{"retitle": null, "add": null}, ["FAILED", "FAILED"]]`)
	s.ExpectValue(t, `SELECT count(*) FROM book WHERE title = 'Lost'`, "0")
}
