// Package importdecl reads a project of FraiseQL into declarations and settings, for `fraiseql import`.
//
// FraiseQL keeps its declarations in schema.json or in TOML, and its rules of access in both. All of a project's files are read
// into the same kind of tree, so one reader serves every format.
//
// Every member of those files is carried over, reported as not carried over, or unknown. An unknown member could be a rule of
// access, so it is treated like a rule that cannot be enforced: the declaration that has it is left out, with all that depends on
// that declaration. If such a rule applies to the whole project, it is an error.
package importdecl

import (
	"fmt"

	"github.com/fraiseql-go/fraiseql/compiler/internal/model"
	"github.com/fraiseql-go/fraiseql/internal/config/tomldoc"
	"github.com/fraiseql-go/fraiseql/internal/diag"
	"github.com/fraiseql-go/fraiseql/internal/pg/catalog"
)

type node = tomldoc.Node

// A Project is what was carried over.
type Project struct {
	*model.Decls
	Settings Settings
	// Unfinished has the lookups that are left out until their users say what an argument matches.
	Unfinished *model.Decls
	// These say how many declarations of each kind were carried over.
	TypeCount, QueryCount, MutationCount Count
}

// A Count says how many declarations the files have, and how many of those were carried over.
type Count struct{ Found, Carried int }

func (c Count) String() string { return fmt.Sprintf("%d of %d", c.Carried, c.Found) }

type importer struct {
	Project
	roots   []*node // the project's files, with the TOML file last
	rules   rules
	catalog *catalog.Catalog // nil if there is no database
	settled map[string]setting

	camelCase    bool            // the names of operations are converted to camelCase
	listDefaults map[string]bool // whether a list takes each of its automatic arguments, unless it says otherwise
	types        map[string]*declared
}

// Read reads the project that a file or a folder holds, and reports to findings what it does not carry over. It returns nil if one of
// the findings is an error, and an error only if a file cannot be read. cat may be nil.
func Read(path string, cat *catalog.Catalog, findings *diag.List) (*Project, error) {
	path = fileToRead(path)
	im := &importer{
		Project: Project{Decls: model.New(path, findings), Unfinished: model.New(path, findings)},
		catalog: cat, settled: map[string]setting{}, listDefaults: map[string]bool{}, types: map[string]*declared{},
	}
	if err := im.readFiles(path); err != nil || findings.Count(diag.Error) > 0 {
		return nil, err
	}
	im.readSettings()
	im.readTypes()
	im.readOperations()
	if im.QueryCount.Carried+im.MutationCount.Carried == 0 && findings.Count(diag.Error) == 0 {
		im.Error(nil, diag.NotImported, "there is no query or mutation that can be carried over").
			Fix("name the file that declares them, which is usually schema.json")
	}
	if findings.Count(diag.Error) > 0 {
		return nil, nil
	}
	im.finishIntrospection()
	im.finishAuth()
	return &im.Project, nil
}

// declarations returns the declarations of one kind in all files.
func (im *importer) declarations(kind string) (all []*node) {
	for _, root := range im.roots {
		all = append(all, children(root.Get(kind))...)
	}
	return all
}
