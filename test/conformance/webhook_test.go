package conformance_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/fraiseql-go/fraiseql/test/gatewaytest"
)

func TestStandardWebhooksVerifiesAnEventUnderEitherSecretOfARotation(t *testing.T) {
	secrets := []string{"whsec_" + strings.Repeat("new+", 8), "whsec_" + strings.Repeat("old/", 8), "whsec_" + strings.Repeat("else", 8)}
	posts := make(chan map[string]any, 1)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		headers := map[string]string{}
		for name := range r.Header {
			headers[name] = r.Header.Get(name)
		}
		posts <- map[string]any{"body": string(body), "headers": headers, "secrets": secrets}
	}))
	defer receiver.Close()
	t.Setenv("HOOK_URL", receiver.URL)
	t.Setenv("NEW_SECRET", secrets[0])
	t.Setenv("OLD_SECRET", secrets[1])
	g := gatewaytest.New(t, `
types.Note = { sql_source = "note", fields = { id = "ID!", text = "String!" } }
events.noted = { type = "Note", select = "{ text }", webhook = "${HOOK_URL}", secret = ["${NEW_SECRET}", "${OLD_SECRET}"] }
`, "CREATE TABLE note (id int PRIMARY KEY, text text NOT NULL)")

	const text = "<é> \"🍓\"\n\u2028%s"
	g.Exec(t, "INSERT INTO note VALUES (1, '"+text+"')")
	got := node[[]string](t, "webhook.mjs", <-posts)
	if want := []string{text, text, "WebhookVerificationError"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
