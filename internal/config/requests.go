package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/textfile"
	"github.com/fraiseql-go/fraiseql/internal/values/document"
)

func requests(table *tomldoc.Node, dir string) artifact.Requests {
	table.Only("introspection", "persisted_queries", "trusted_documents")
	r := artifact.Requests{
		NoIntrospection:  !table.Get("introspection").Bool(true),
		PersistedQueries: table.Get("persisted_queries").Bool(true),
	}
	n := table.Get("trusted_documents")
	path := n.Text("")
	if n.IsString() {
		var err error
		r.Trusted, err = trustedDocuments(dir, path)
		if err != nil {
			n.Bad("%s: %v", n.Path, err).Fix("name a folder of .graphql files, or the JSON manifest of Relay, GraphQL Code Generator or Apollo")
		}
	}
	return r
}

// trustedDocuments reads the documents from a folder or a manifest, and returns them sorted by id.
func trustedDocuments(dir, path string) ([]artifact.Document, error) {
	if path == "" {
		return nil, errors.New("the path is empty")
	}
	path = resolvePath(dir, path)
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	read := readManifest
	if info.IsDir() {
		read = readFolder
	}
	docs, err := read(path)
	if err != nil {
		return nil, err
	}
	if len(docs) == 0 { // The runtime would take an empty list to mean that any document is allowed.
		return nil, fmt.Errorf("%s holds no operation", path)
	}
	slices.SortStableFunc(docs, func(a, b artifact.Document) int { return strings.Compare(a.ID, b.ID) })
	docs = slices.CompactFunc(docs, func(a, b artifact.Document) bool { return a.ID == b.ID && a.Text == b.Text && a.File == b.File })
	for i, d := range docs[1:] {
		if d.ID == docs[i].ID {
			return nil, fmt.Errorf("two documents have the id %q", d.ID)
		}
	}
	return docs, nil
}

// readManifest reads Apollo's list of operations, or the object that maps ids to texts, as Relay and GraphQL Code
// Generator write it.
func readManifest(file string) (docs []artifact.Document, _ error) {
	text, err := textfile.Read(file)
	if err != nil {
		return nil, err
	}
	var apollo struct{ Operations []struct{ ID, Body string } }
	if json.Unmarshal(text, &apollo) == nil && apollo.Operations != nil {
		for _, op := range apollo.Operations {
			if op.ID == "" {
				return nil, errors.New("an operation has no id")
			}
			docs = append(docs, artifact.Document{ID: op.ID, Text: op.Body, File: file})
		}
		return docs, nil
	}
	if err := json.Unmarshal(text, new(map[string]string)); err != nil {
		return nil, fmt.Errorf("%s is not a manifest: %w", file, err)
	}
	// A merge can leave two documents with the same id. Decoding into a map would silently keep only the last.
	gjson.ParseBytes(text).ForEach(func(id, text gjson.Result) bool {
		if id.Exists() {
			docs = append(docs, artifact.Document{ID: id.Str, Text: text.Str, File: file})
		}
		return true
	})
	return docs, nil
}

// IsDocumentFile reports whether a file in a folder of trusted documents has a name under which it is read.
func IsDocumentFile(file string) bool {
	extension := strings.ToLower(filepath.Ext(file))
	return (extension == ".graphql" || extension == ".gql") && !strings.HasPrefix(filepath.Base(file), ".")
}

// holdsOperation reports whether a file contains a GraphQL operation, regardless of its name.
func holdsOperation(file string) bool {
	const largest = 1 << 20
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() || info.Size() > largest {
		return false
	}
	text, _ := textfile.Read(file) // A file that is not text holds no operation.
	parsed, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: string(text)}, 100_000)
	return err == nil && len(parsed.Operations) > 0
}

// readFolder returns a document for each file that has an operation. It appends to each document the fragments that it
// needs from other files.
func readFolder(dir string) (docs []artifact.Document, _ error) {
	var parts []document.Parts
	fragments, ambiguous := map[string]*document.Definition{}, map[string]bool{}
	err := textfile.Walk(dir, func(file string, isFolder bool) error {
		switch {
		case isFolder:
			return nil
		case IsDocumentFile(file):
		case !textfile.IsSetAside(filepath.Base(file)) && holdsOperation(file):
			return fmt.Errorf("%s holds an operation, but would not be read; end its name in .graphql, or move it", file)
		default:
			return nil
		}
		id, err := filepath.Rel(dir, strings.TrimSuffix(file, filepath.Ext(file)))
		if err != nil {
			return err
		}
		raw, err := textfile.Read(file)
		if err != nil {
			return err
		}
		text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(raw))
		p, ok := document.Split(text)
		for name, f := range p.Fragments {
			if other := fragments[name]; other != nil && other.Text != f.Text {
				ambiguous[name] = true
			}
			fragments[name] = f
		}
		if !ok || p.Operations != nil { // A file that cannot be parsed is kept, so that the compiler reports it.
			docs = append(docs, artifact.Document{ID: filepath.ToSlash(id), Text: text, File: file, Lines: 1 + strings.Count(text, "\n")})
			parts = append(parts, p)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, p := range parts {
		visible := maps.Clone(fragments)
		maps.Copy(visible, p.Fragments)
		for _, f := range document.Needs(visible, p.Operations...) {
			switch {
			case p.Fragments[f.Name] != nil: // The document defines it.
			case ambiguous[f.Name]:
				return nil, fmt.Errorf("%s needs the fragment %s, which several files define", docs[i].File, f.Name)
			default:
				docs[i].Text += "\n" + f.Text
			}
		}
	}
	return docs, nil
}
