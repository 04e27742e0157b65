package stream

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// IsSocket reports whether r asks to upgrade to a WebSocket.
func IsSocket(r *http.Request) bool {
	upgrade := r.Header["Upgrade"]
	return upgrade != nil && strings.EqualFold(upgrade[0], "websocket")
}

// CheckOrigin applies the CORS policy to a WebSocket handshake, which browsers do not do. It checks the request's
// Origin against the CORS headers that are already on the response, whether the gateway or a middleware set them. If
// they allow the origin but not its credentials, it deletes the credentials from the received headers.
func CheckOrigin(response, received http.Header, host string) *request.Refusal {
	origin, allowed := received.Get("Origin"), response.Get("Access-Control-Allow-Origin")
	page, err := url.Parse(origin)
	sameOrigin := err == nil && page.Host != "" &&
		(strings.EqualFold(page.Host, host) || strings.EqualFold(page.Host, received.Get("X-Forwarded-Host")))
	switch {
	case origin == "": // the client is not a browser
	case sameOrigin:
	case allowed == origin && response.Get("Access-Control-Allow-Credentials") == "true":
	case allowed == origin || allowed == "*":
		received.Del("Cookie")
		received.Del("Authorization")
	default:
		return &request.Refusal{Status: http.StatusForbidden, Err: request.Errorf(status.Forbidden.Code, "pages of this origin may not connect; see cors_origins")}
	}
	return nil
}
