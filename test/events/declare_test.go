package events_test

import (
	"regexp"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/fraiseql-go/fraiseql/compiler"
	"github.com/fraiseql-go/fraiseql/runtime"
	gw "github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestAGoStructDeclaresAnEventAndItsSelection(t *testing.T) {
	t.Parallel()
	const file = "testdata/declared/fraiseql.toml"
	pool := openShop(t)
	gw.Capture(t, pool, file)
	gw.Equal(t, gjson.ParseBytes(gw.Compile(t, pool, file).Artifact), "schema.events", `[
		{"name": "orderPlaced", "type": "Order", "mutations": ["placeOrder"],
		 "select": "{ id amount: total customer { address: email orders { id } } whole: customer { id email } }",
		 "webhook": "${URL:-https://example.com/?a=b}", "secrets": ["${NEW}", "${OLD}"]},
		{"name": "priceChanged", "type": "Order", "operations": ["CREATED", "UPDATED"], "fields": ["total"], "select": "{ id, total }"}]`)
}

func TestTheEventsOfTheGuideAreRecorded(t *testing.T) {
	t.Parallel()
	var toml string
	for _, block := range regexp.MustCompile("(?s)```toml\n(\\[events\\..*?)```").FindAllStringSubmatch(gw.ReadFile(t, "../../docs/guides/events.md"), 2) {
		toml += block[1]
	}
	s := newShop(t, toml)
	s.record(t, runtime.Options{}).Do(t, place(7, "success"))
	s.expect(t, `orderStatusChanged CREATED Order:7 {"id": 7, "status": "open"}`, `orderPlaced Order:7 {"id": 7, "total": 10, "customer": {"email": "ann@example.com"}}`)
}

func TestAProjectWithoutEventsInstallsNothingForThem(t *testing.T) {
	t.Parallel()
	s := newShop(t, "[subscriptions]\nenabled = true\n")
	s.ExpectValue(t, "to_regnamespace('fraiseql_events')", "NULL")
	gw.Lacks(t, string(s.Artifact), `"events"`)
	script, _, err := compiler.CaptureSQL(t.Context(), nil, gw.Project(t, shopTOML))
	if script != "" || err != nil {
		t.Errorf("got %v and the script %.100s", err, script)
	}
}
