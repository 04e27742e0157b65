package stream

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/fraiseql-go/fraiseql/internal/values/status"
	"github.com/fraiseql-go/fraiseql/runtime/internal/request"
)

// IsSocket reports a request for a WebSocket.
func IsSocket(r *http.Request) bool {
	upgrade := r.Header["Upgrade"]
	return upgrade != nil && strings.EqualFold(upgrade[0], "websocket")
}

// CheckOrigin does what a browser does for other requests, but not for this: it holds the page's origin against the CORS
// headers that are on the response so far, whether ours or a middleware's. It takes out credentials that those do not allow.
func CheckOrigin(response, received http.Header, host string) *request.Refusal {
	origin, allowed := received.Get("Origin"), response.Get("Access-Control-Allow-Origin")
	page, err := url.Parse(origin)
	switch {
	case origin == "": // no browser
	case err == nil && page.Host != "" && (strings.EqualFold(page.Host, host) || strings.EqualFold(page.Host, received.Get("X-Forwarded-Host"))):
	case allowed == origin && response.Get("Access-Control-Allow-Credentials") == "true":
	case allowed == origin || allowed == "*":
		received.Del("Cookie")
		received.Del("Authorization")
	default:
		return &request.Refusal{Status: http.StatusForbidden, Err: request.Errorf(status.Forbidden.Code, "pages of this origin may not connect; see cors_origins")}
	}
	return nil
}
