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

// policy lets only the page's own tags load scripts and styles, and lets those talk to no other origin. GraphiQL's
// fonts and images are inside its style sheet.
const policy = "default-src 'none'; script-src 'nonce-{{nonce}}'; style-src 'nonce-{{nonce}}'; font-src data:; img-src data:; " +
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

type handler struct {
	path, endpoint string
	folder         fs.FS // nil for the CDN
}

// New returns the handler of the page's path and of all below it. Both paths are relative to where the gateway is
// mounted. Without a folder, the page's assets come from a CDN.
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
	// Only the browser knows what a proxy or a router has taken off the front of the path.
	relative := func(path string) string {
		return html.EscapeString("." + strings.Repeat("/..", max(0, strings.Count(r.URL.Path, "/")-1)) + (&url.URL{Path: path}).EscapedPath())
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
	w.Header().Set("Content-Security-Policy", strings.ReplaceAll(policy, "{{nonce}}", nonce))
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")
	fill := strings.NewReplacer("{{nonce}}", nonce, "{{assets}}", tags.String(), "{{endpoint}}", relative(h.endpoint), "{{script}}", script)
	_, _ = io.WriteString(w, fill.Replace(page))
}
