package graphiql

import (
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strings"
)

const cdn = "https://cdn.jsdelivr.net/npm/"

// An asset is a file of an npm package, exactly as it is published.
type asset struct{ pkg, version, file, integrity string }

// assets are the last releases whose builds a page can load without a bundler. Scripts are listed in the order in which
// they must run.
var assets = []asset{
	{"graphiql", "4.1.2", "graphiql.min.css", "sha384-1el1QShFBnnXTx9x/Cprg82hZWKt0ry29OAYIXt05swbi0KcZDFoj0CWguMpopJr"},
	{"react", "18.3.1", "umd/react.production.min.js", "sha384-DGyLxAyjq0f9SPpVevD6IgztCFlnMF6oW/XQGmfe+IsZ8TqEiDrcHkMLKI6fiB/Z"},
	{"react-dom", "18.3.1", "umd/react-dom.production.min.js", "sha384-gTGxhz21lVGYNMcdJOyq01Edg0jhn/c22nsx0kyqP0TxaV5WVdsSH1fSDUf5YJj1"},
	{"graphiql", "4.1.2", "graphiql.min.js", "sha384-9XdHu7ajgGJziD4J1zNBKQ842Q/+zZfDv+ib1eMhZWBH6hPAs806x+Jbcf0yNO6B"},
}

// address returns the asset's path, relative to the CDN or to the page. The path includes the version, so browsers can
// cache the file forever.
func (a asset) address() string { return a.pkg + "@" + a.version + "/" + a.file }

func (a asset) isStyle() bool { return strings.HasSuffix(a.file, ".css") }

// open opens the asset in folder, which is either a node_modules directory or a flat directory of copies.
func (a asset) open(folder fs.FS) (fs.File, error) {
	f, err := folder.Open(path.Base(a.file))
	if errors.Is(err, fs.ErrNotExist) {
		return folder.Open(path.Join(a.pkg, a.file))
	}
	return f, err
}

// check verifies that folder has the asset with the expected hash. Otherwise the browser would show a blank page.
func (a asset) check(folder fs.FS) error {
	sum := sha512.New384()
	f, err := a.open(folder)
	if err == nil {
		defer f.Close()
		_, err = io.Copy(sum, f)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("the folder of GraphiQL's assets has neither %s nor %s/%s; get it with npm install %[2]s@%[4]s", path.Base(a.file), a.pkg, a.file, a.version)
	case err != nil:
		return fmt.Errorf("reading GraphiQL's assets: %w", err)
	case "sha384-"+base64.StdEncoding.EncodeToString(sum.Sum(nil)) != a.integrity:
		return fmt.Errorf("%s in the folder of GraphiQL's assets is not that of %s@%s; install that version, and keep Git from changing its line ends", path.Base(a.file), a.pkg, a.version)
	}
	return nil
}

func (a asset) serve(w http.ResponseWriter, folder fs.FS) {
	f, err := a.open(folder)
	if err != nil {
		http.Error(w, "the file is no longer in the folder of GraphiQL's assets", http.StatusNotFound)
		return
	}
	defer f.Close()
	w.Header().Set("Content-Type", "text/javascript; charset=utf-8")
	if a.isStyle() {
		w.Header().Set("Content-Type", "text/css; charset=utf-8")
	}
	w.Header().Set("Cache-Control", "max-age=31536000, immutable")
	_, _ = io.Copy(w, f) // fails if the client has disconnected
}
