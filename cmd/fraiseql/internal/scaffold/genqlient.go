package scaffold

import (
	"fmt"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"

	"github.com/fraiseql-go/fraiseql/internal/api/resolversdl"
	"github.com/fraiseql-go/fraiseql/internal/artifact"
	"github.com/fraiseql-go/fraiseql/internal/values/scalar"
)

// Genqlient writes a package for genqlient's typed calls into dir, and returns the paths that it wrote. source is the project or
// artifact that the schema came from. The schema is written every time. Each other file is the user's to edit, and is written only
// if it is missing.
func Genqlient(dir, source string, schema *artifact.Schema) (written []string, _ error) {
	absoluteDir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	data := struct {
		Package, Source string
		Bindings        map[string]string
	}{Package: filepath.Base(absoluteDir)}
	if !token.IsIdentifier(data.Package) {
		return nil, fmt.Errorf("%q cannot be the name of a Go package; name a folder such as api", data.Package)
	}
	source, err = filepath.Abs(source)
	if err == nil {
		source, err = filepath.Rel(absoluteDir, source)
	}
	if err != nil {
		return nil, err
	}
	data.Source = filepath.ToSlash(source)
	doc, err := parser.ParseSchema(&ast.Source{Input: schema.SDL})
	if err != nil {
		return nil, err
	}
	data.Bindings = bindings(schema, doc)

	for _, name := range []string{"generate.go", "genqlient.mod", "genqlient.sum", "genqlient.yaml", "operations.graphql"} {
		path := filepath.Join(dir, name)
		if _, err := os.Lstat(path); err == nil {
			continue
		}
		text, err := execute("genqlient/"+name+".txt", data)
		if err == nil {
			err = overwrite(path, text)
		}
		if err != nil {
			return written, err
		}
		written = append(written, path)
	}
	path := filepath.Join(dir, "schema.graphql")
	if err := overwrite(path, withOptionalDefaults(schema.SDL, doc)); err != nil {
		return written, err
	}
	return append(written, path), nil
}

// withOptionalDefaults returns the SDL of doc, in which each input field that has a default is nullable. genqlient makes a pointer
// only for a nullable field, and without one a call would send the zero value in place of the default.
func withOptionalDefaults(sdl string, doc *ast.SchemaDocument) string {
	changed := false
	for _, def := range slices.Concat(doc.Definitions, doc.Extensions) {
		for _, f := range def.Fields {
			if f.DefaultValue != nil && f.Type.NonNull {
				f.Type.NonNull, changed = false, true
			}
		}
	}
	if changed {
		return resolversdl.Format(doc)
	}
	return sdl
}

const (
	bigInt  = "github.com/fraiseql-go/fraiseql/client.BigInt"
	rawJSON = "encoding/json.RawMessage"
)

// bindings returns the Go type of each scalar that genqlient does not know. It includes those of our scalars that the schema does
// not use yet, so that the configuration stays right as the schema grows.
func bindings(schema *artifact.Schema, doc *ast.SchemaDocument) map[string]string {
	bound := map[string]string{}
	if doc.Definitions.ForName("Cursor") == nil {
		bound["Cursor"] = "string"
	}
	for s := range scalar.All() {
		def := doc.Definitions.ForName(s.Name)
		if s.Description != "" && (def == nil || def.Kind == ast.Scalar) { // GraphQL's own scalars have no description
			bound[s.Name] = goType(s)
		}
	}
	hasura := hasuraScalars(schema)
	for _, def := range doc.Definitions {
		if def.Kind != ast.Scalar || bound[def.Name] != "" {
			continue
		}
		name := strings.TrimRight(def.Name, "_") // a scalar gets underscores if a type has its name
		switch {
		case hasura[name] != nil:
			bound[def.Name] = hasuraGoType(name, hasura[name])
		case name == "Cursor":
			bound[def.Name] = "string"
		default:
			bound[def.Name] = rawJSON
		}
	}
	return bound
}

// goType returns the type that declarations use for a scalar, unless that would not read its JSON.
func goType(s *scalar.Scalar) string {
	if s.Name == "BigInt" {
		return bigInt
	}
	return s.GoTypes[0]
}

// hasuraScalars maps the names that scalars have under Hasura's naming to the scalars that they stand for.
func hasuraScalars(schema *artifact.Schema) map[string]*scalar.Scalar {
	if !schema.Policy.HasuraNames {
		return nil
	}
	var fields []*artifact.Field
	for _, t := range slices.Concat(schema.Types, schema.Inputs) {
		fields = append(fields, t.Fields...)
	}
	for _, op := range schema.Signatures() {
		fields = append(fields, op.Args...)
	}
	byName := map[string]*scalar.Scalar{}
	for _, f := range fields {
		byName[f.Scalar] = scalar.Lookup(f.Type.Named())
	}
	for s := range scalar.All() {
		byName[s.HasuraName] = s
	}
	return byName
}

// hasuraGoType is like goType for a scalar under Hasura's naming, whose values are as PostgreSQL writes them in JSON.
func hasuraGoType(name string, s *scalar.Scalar) string {
	switch {
	case s.Name == "Decimal":
		return "encoding/json.Number"
	case s.Name == "DateTime" && name != s.HasuraName: // a timestamp has no offset, which time.Time requires
		return "string"
	}
	return s.GoTypes[0]
}
