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
	if at := n.Text(""); n.IsString() {
		var err error
		r.Trusted, err = trusted(dir, at)
		if err != nil {
			n.Bad("%s: %v", n.Path, err).Fix("name a folder of .graphql files, or the JSON manifest of Relay, GraphQL Code Generator or Apollo")
		}
	}
	return r
}

func trusted(dir, at string) ([]artifact.Document, error) {
	if at == "" {
		return nil, errors.New("the path is empty")
	}
	at = within(dir, at)
	info, err := os.Stat(at)
	if err != nil {
		return nil, err
	}
	read := manifest
	if info.IsDir() {
		read = folder
	}
	docs, err := read(at)
	if err != nil {
		return nil, err
	}
	if len(docs) == 0 { // which the runtime would take for no restriction
		return nil, fmt.Errorf("%s holds no operation", at)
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

// manifest reads Apollo's list of operations, or the object from id to text that the others write.
func manifest(file string) (docs []artifact.Document, _ error) {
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
	// A map would keep only the last of two documents with one id, as a merge can leave them.
	gjson.ParseBytes(text).ForEach(func(id, text gjson.Result) bool {
		if id.Exists() {
			docs = append(docs, artifact.Document{ID: id.Str, Text: text.Str, File: file})
		}
		return true
	})
	return docs, nil
}

// IsDocumentFile reports whether a file in a folder of trusted documents is read as one.
func IsDocumentFile(file string) bool {
	extension := strings.ToLower(filepath.Ext(file))
	return (extension == ".graphql" || extension == ".gql") && !strings.HasPrefix(filepath.Base(file), ".")
}

// holdsOperation reports whether a file is GraphQL with an operation, whatever its name.
func holdsOperation(file string) bool {
	const largest = 1 << 20
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() || info.Size() > largest {
		return false
	}
	text, _ := textfile.Read(file) // What is not text is no document.
	parsed, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: string(text)}, 100_000)
	return err == nil && len(parsed.Operations) > 0
}

// folder makes a document of each file with an operation, and adds the fragments that it needs of other files.
func folder(dir string) (docs []artifact.Document, _ error) {
	var parts []document.Parts
	everywhere, ambiguous := map[string]*document.Definition{}, map[string]bool{}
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
			ambiguous[name] = ambiguous[name] || everywhere[name] != nil && everywhere[name].Text != f.Text
			everywhere[name] = f
		}
		if !ok || p.Operations != nil { // the compiler will say what is wrong with it
			docs = append(docs, artifact.Document{ID: filepath.ToSlash(id), Text: text, File: file, Lines: 1 + strings.Count(text, "\n")})
			parts = append(parts, p)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, p := range parts {
		visible := maps.Clone(everywhere)
		maps.Copy(visible, p.Fragments)
		for _, f := range document.Needs(visible, p.Operations...) {
			switch {
			case p.Fragments[f.Name] != nil:
			case ambiguous[f.Name]:
				return nil, fmt.Errorf("%s needs the fragment %s, which several files define", docs[i].File, f.Name)
			default:
				docs[i].Text += "\n" + f.Text
			}
		}
	}
	return docs, nil
}
