// Package graphiql serves the GraphiQL page.
package graphiql

import (
	"crypto/rand"
	_ "embed"
	"html"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
)

var (
	//go:embed page.html
	page string
	//go:embed page.js
	script string
)

// contentSecurityPolicy allows only the scripts and styles that the page itself names, and lets them connect only to
// the same origin. GraphiQL's fonts and images are data URLs inside its style sheet.
const contentSecurityPolicy = "default-src 'none'; script-src 'nonce-{{nonce}}'; style-src 'nonce-{{nonce}}'; font-src data:; img-src data:; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

type handler struct {
	path, endpoint string
	folder         fs.FS // nil if the assets come from the CDN
}

// New returns a handler that serves the page at path, and its assets below path. The page sends its requests to
// endpoint. Both paths are relative to where the gateway is mounted. If folder is nil, the assets come from a CDN.
func New(path, endpoint string, folder fs.FS) (http.Handler, error) {
	if folder != nil {
		for _, a := range assets {
			if err := a.check(folder); err != nil {
				return nil, err
			}
		}
	}
	return &handler{strings.TrimSuffix(path, "/"), endpoint, folder}, nil
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "this is GraphiQL's page; GraphQL is at "+h.endpoint, http.StatusMethodNotAllowed)
		return
	}
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.URL.Path == h.path || r.URL.Path == h.path+"/" {
		h.servePage(w, r)
		return
	}
	for _, a := range assets {
		if h.folder != nil && r.URL.Path == h.path+"/"+a.address() {
			a.serve(w, h.folder)
			return
		}
	}
	http.NotFound(w, r)
}

func (h *handler) servePage(w http.ResponseWriter, r *http.Request) {
	// Links are relative, because a proxy or router may have stripped a prefix from the path that the browser used.
	relative := func(path string) string {
		depth := max(0, strings.Count(r.URL.Path, "/")-1)
		target := url.URL{Path: path}
		return html.EscapeString("." + strings.Repeat("/..", depth) + target.EscapedPath())
	}
	nonce := rand.Text()
	var tags strings.Builder
	for _, a := range assets {
		address := cdn + a.address()
		if h.folder != nil {
			address = relative(h.path + "/" + a.address())
		}
		rest := `="` + address + `" integrity="` + a.integrity + `" crossorigin="anonymous" nonce="` + nonce + `">`
		if a.isStyle() {
			tags.WriteString(`<link rel="stylesheet" href` + rest + "\n")
		} else {
			tags.WriteString(`<script src` + rest + "</script>\n")
		}
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", strings.ReplaceAll(contentSecurityPolicy, "{{nonce}}", nonce))
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")
	fill := strings.NewReplacer("{{nonce}}", nonce, "{{assets}}", tags.String(), "{{endpoint}}", relative(h.endpoint), "{{script}}", script)
	_, _ = io.WriteString(w, fill.Replace(page))
}
