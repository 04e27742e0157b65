package conformance_test

import "testing"

func TestApollosLinksPersistAndBatch(t *testing.T) {
	t.Parallel()
	got := marshal(node[map[string]any](t, "apollo.mjs", map[string]any{"url": serve(t, "echo").URL + "/graphql"}))
	const want = `{"data":[{"a":"Query"},{"a":"Query"},{"b":"Query"},{"c":"Query"}],"wire":["GET hash","POST text","GET hash","POST batch"]}`
	if got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}
